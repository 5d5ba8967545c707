# `two_goals` with five times as many steps in the same minute.
system:
  states: [x, y]
  inputs: [vx, vy]
  dt: 0.2
  ode: {x: vx, y: vy}
  input_limits: {vx: [-0.35, 0.35], vy: [-0.35, 0.35]}
initial_state: [1, 1]
regions:
  floor: {box: {x: [0, 8], y: [0, 5]}}
  wall: {box: {x: [3.8, 4.2], y: [0, 3.6]}}
  table: {box: {x: [1.5, 2.5], y: [2, 3]}}
  far: {box: {x: [6.5, 7.5], y: [0.5, 1.5]}}
  near: {box: {x: [0.5, 1.5], y: [3.8, 4.8]}}
spec: always (floor and not wall and not table) and eventually far and eventually near
horizon: 300
synthesis:
  controller: time-varying
  clear_segments: true
