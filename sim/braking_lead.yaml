# The lead car brakes from 15 to 14 m/s. A step passes before the model is told, along with a new
# mission: fall in behind it.
problem: acc
disturbance: uniform
scale: 0.5
events:
  - step: 1
    plant: {parameters: {v0: 14}}
  - step: 2
    spec:
      system: {parameters: {v0: 14}}
      regions: {following: {box: {h: [54, 58], v: [13.5, 14.5]}}}
      spec: G[0,6] (h >= 50) & G[4,6] following
