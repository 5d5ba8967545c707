# The robot is on its way to R2 when R2 moves to the left. It is then given four steps to get there.
problem: robot
changes:
  synthesis: {controller: time-varying}
disturbance: uniform
scale: 0.5
events:
  - step: 2
    spec:
      regions: {R2: {box: {x: [-0.8, -0.1]}}}
      spec: G[2,4] R2 & G[0,4] R3
