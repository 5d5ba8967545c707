# A cart crosses a warehouse with four rows of six shelves.
system:
  states: [x, y, vx, vy]
  inputs: [ax, ay]
  dt: 1
  next: {x: x + vx, y: y + vy, vx: vx + ax, vy: vy + ay}
  input_limits: {ax: [-0.5, 0.5], ay: [-0.5, 0.5]}
initial_state: [1.5, 1.5, 0, 0]
regions:
  arena: {box: {x: [0, 36], y: [0, 28], vx: [-1, 1], vy: [-1, 1]}}
  pick: {box: {x: [29.5, 30.5], y: [21.5, 22.5]}}
  a1: {box: {x: [3, 9], y: [3, 5]}}
  a2: {box: {x: [3, 9], y: [7, 9]}}
  a3: {box: {x: [3, 9], y: [11, 13]}}
  a4: {box: {x: [3, 9], y: [15, 17]}}
  a5: {box: {x: [3, 9], y: [19, 21]}}
  a6: {box: {x: [3, 9], y: [23, 25]}}
  b1: {box: {x: [11, 17], y: [3, 5]}}
  b2: {box: {x: [11, 17], y: [7, 9]}}
  b3: {box: {x: [11, 17], y: [11, 13]}}
  b4: {box: {x: [11, 17], y: [15, 17]}}
  b5: {box: {x: [11, 17], y: [19, 21]}}
  b6: {box: {x: [11, 17], y: [23, 25]}}
  c1: {box: {x: [19, 25], y: [3, 5]}}
  c2: {box: {x: [19, 25], y: [7, 9]}}
  c3: {box: {x: [19, 25], y: [11, 13]}}
  c4: {box: {x: [19, 25], y: [15, 17]}}
  c5: {box: {x: [19, 25], y: [19, 21]}}
  c6: {box: {x: [19, 25], y: [23, 25]}}
  d1: {box: {x: [27, 33], y: [3, 5]}}
  d2: {box: {x: [27, 33], y: [7, 9]}}
  d3: {box: {x: [27, 33], y: [11, 13]}}
  d4: {box: {x: [27, 33], y: [15, 17]}}
  d5: {box: {x: [27, 33], y: [19, 21]}}
  d6: {box: {x: [27, 33], y: [23, 25]}}
spec: >-
  always arena and eventually pick
  and always not (a1 or a2 or a3 or a4 or a5 or a6)
  and always not (b1 or b2 or b3 or b4 or b5 or b6)
  and always not (c1 or c2 or c3 or c4 or c5 or c6)
  and always not (d1 or d2 or d3 or d4 or d5 or d6)
horizon: 100
synthesis:
  controller: time-varying
