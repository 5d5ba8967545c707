# A narrow doorway must be passed twice, each time against a deadline.
system:
  states: [x, y]
  inputs: [vx, vy]
  dt: 1
  ode: {x: vx, y: vy}
  input_limits: {vx: [-0.14, 0.14], vy: [-0.14, 0.14]}
initial_state: [0.1, 0]
regions:
  floor: {box: {x: [-0.5, 3.5], y: [-1.3, 1.3]}}
  south: {box: {x: [1.245, 1.755], y: [-1.8, 0.305]}}
  north: {box: {x: [1.245, 1.755], y: [0.795, 1.8]}}
  desk: {box: {x: [2.4, 2.9], y: [-0.6, -0.1]}}
  dock: {box: {x: [0, 0.5], y: [-0.9, -0.4]}}
spec: >-
  always (floor and not south and not north)
  and eventually[0,35] desk and always[58,60] dock
synthesis:
  controller: time-varying
  clear_segments: true
