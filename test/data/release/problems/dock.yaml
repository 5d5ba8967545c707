system:
  states: [x, y]
  inputs: [vx, vy]
  dt: 0.25
  ode: {x: vx, y: vy}
  input_limits: {vx: [-1, 1], vy: [-1, 1]}
initial_state: [0.1, 0]
regions:
  dock: {box: {x: [0.3, 0.7], y: [-0.2, 0.2]}}
spec: G[3,4] dock
