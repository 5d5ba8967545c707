# A robot must fetch the key before it may enter the door, and then reach the goal behind the wall.
name: key and door
system:
  states: [x, y]
  inputs: [vx, vy]
  dt: 1.0
  ode: {x: vx, y: vy}
  input_limits: {vx: [-1.5, 1.5], vy: [-1.5, 1.5]}
initial_state: {x: 1, y: 1}
regions:
  floor: {box: {x: [0, 8], y: [0, 5]}}
  key: {box: {x: [0.5, 1.5], y: [3.5, 4.5]}}
  wall: {box: {x: [4, 5], y: [1.8, 5]}}
  door: {box: {x: [4, 5], y: [0, 1.8]}}
  goal: {box: {x: [6.5, 7.5], y: [2, 3]}}
spec: always (floor and not wall) and (not door until key) and eventually goal
horizon: 10
synthesis:
  controller: time-varying
  clear_segments: true
