# A small differential drive crosses a yard in 25 s. The rock is grown by the robot's radius and look-ahead.
name: yard
system:
  states: [x, y]
  inputs: [vx, vy]
  dt: 0.5
  ode: {x: vx, y: vy}
  input_limits: {vx: [-0.25, 0.25], vy: [-0.25, 0.25]}
initial_state: [0, 0]
regions:
  floor: {box: {x: [-0.5, 4], y: [-1.5, 1.5]}}
  rock: {box: {x: [1.0, 1.7], y: [-0.45, 0.25]}}
  dock: {box: {x: [3.0, 3.6], y: [-0.3, 0.3]}}
spec: always (floor and not rock) and eventually dock
horizon: 50
synthesis: {controller: time-varying, clear_segments: true}
