# Visit one target of each of five pairs.
# Plant and floor have the figures of RandomMultitarget in stlpy (Kurtz and Lin, 2022).
system:
  states: [x, y, vx, vy]
  inputs: [ax, ay]
  dt: 1
  next: {x: x + vx, y: y + vy, vx: vx + ax, vy: vy + ay}
  input_limits: {ax: [-0.5, 0.5], ay: [-0.5, 0.5]}
initial_state: [5, 2, 0, 0]
regions:
  arena: {box: {x: [0, 10], y: [0, 10], vx: [-1, 1], vy: [-1, 1]}}
  block: {box: {x: [4.9393, 6.9393], y: [6.4367, 8.4367]}}
  a1: {box: {x: [5.4249, 6.4249], y: [4.9039, 5.9039]}}
  a2: {box: {x: [3.8129, 4.8129], y: [5.813, 6.813]}}
  b1: {box: {x: [3.9383, 4.9383], y: [8.026, 9.026]}}
  b2: {box: {x: [8.673, 9.673], y: [3.451, 4.451]}}
  c1: {box: {x: [7.1255, 8.1255], y: [4.7601, 5.7601]}}
  c2: {box: {x: [5.1124, 6.1124], y: [8.3304, 9.3304]}}
  d1: {box: {x: [0.6393, 1.6393], y: [0.7842, 1.7842]}}
  d2: {box: {x: [0.182, 1.182], y: [7.4936, 8.4936]}}
  e1: {box: {x: [7.0034, 8.0034], y: [7.8301, 8.8301]}}
  e2: {box: {x: [8.8076, 9.8076], y: [7.1924, 8.1924]}}
spec: >-
  always (arena and not block)
  and eventually (a1 or a2)
  and eventually (b1 or b2)
  and eventually (c1 or c2)
  and eventually (d1 or d2)
  and eventually (e1 or e2)
horizon: 25
synthesis:
  controller: time-varying
