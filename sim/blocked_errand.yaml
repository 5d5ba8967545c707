# A trolley is left in the hall, between the store and the lab. It shows on `map` after 20 s.
problem: errand
disturbance: none
base: {noise: 0.012, yaw_noise: 0.02}   # the localizer's, with `--physics --frame map`
events:
  - {step: 100, block: {x: [5.7, 6.3], y: [5.1, 7.1]}}
