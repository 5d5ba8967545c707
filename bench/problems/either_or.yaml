# Dwell at one of two stations on the way to the goal.
# Plant and floor have the figures of EitherOr in stlpy (Kurtz and Lin, 2022).
system:
  states: [x, y, vx, vy]
  inputs: [ax, ay]
  dt: 1
  next: {x: x + vx, y: y + vy, vx: vx + ax, vy: vy + ay}
  input_limits: {ax: [-0.5, 0.5], ay: [-0.5, 0.5]}
initial_state: [2, 2, 0, 0]
regions:
  arena: {box: {x: [0, 10], y: [0, 10], vx: [-1, 1], vy: [-1, 1]}}
  west: {box: {x: [1, 2], y: [6, 7]}}
  east: {box: {x: [7, 8], y: [4.5, 5.5]}}
  block: {box: {x: [3, 5], y: [4, 6]}}
  goal: {box: {x: [7, 8], y: [8, 9]}}
spec: >-
  always (arena and not block) and eventually goal
  and eventually[0,15] (always[0,5] west or always[0,5] east)
horizon: 20
synthesis:
  controller: time-varying
