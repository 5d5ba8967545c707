# Either goal lies behind a gap between blocks.
# Plant and floor have the figures of NarrowPassage in stlpy (Kurtz and Lin, 2022).
system:
  states: [x, y, vx, vy]
  inputs: [ax, ay]
  dt: 1
  next: {x: x + vx, y: y + vy, vx: vx + ax, vy: vy + ay}
  input_limits: {ax: [-0.5, 0.5], ay: [-0.5, 0.5]}
initial_state: [3, 3.6, 0, 0]
regions:
  arena: {box: {x: [0, 10], y: [0, 10], vx: [-1, 1], vy: [-1, 1]}}
  upper: {box: {x: [7, 8], y: [8, 9]}}
  lower: {box: {x: [9.5, 10.5], y: [1.5, 2.5]}}
  west: {box: {x: [2, 5], y: [4, 6]}}
  east: {box: {x: [5.5, 9], y: [3.8, 5.7]}}
  south: {box: {x: [4.6, 8], y: [0.5, 3.5]}}
  north: {box: {x: [2.2, 4.4], y: [6.4, 11]}}
spec: >-
  always (arena and not (west or east or south or north))
  and eventually (upper or lower)
horizon: 25
synthesis:
  controller: time-varying
