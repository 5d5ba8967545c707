# Two keys open two doors in the passage to the goal.
# Plant and floor have the figures of DoorPuzzle in stlpy (Kurtz and Lin, 2022).
system:
  states: [x, y, vx, vy]
  inputs: [ax, ay]
  dt: 1
  next: {x: x + vx, y: y + vy, vx: vx + ax, vy: vy + ay}
  input_limits: {ax: [-0.5, 0.5], ay: [-0.5, 0.5]}
initial_state: [6, 1, 0, 0]
regions:
  arena: {box: {x: [0, 15], y: [0, 10], vx: [-2, 2], vy: [-2, 2]}}
  goal: {box: {x: [14.1, 14.9], y: [4.1, 5.9]}}
  door1: {box: {x: [12.8, 14], y: [3.99, 6.01]}}
  door2: {box: {x: [11.5, 12.7], y: [3.99, 6.01]}}
  key1: {box: {x: [1, 2], y: [1, 2]}}
  key2: {box: {x: [1, 2], y: [8, 9]}}
  wall1: {box: {x: [8, 15.01], y: [-0.01, 4]}}
  wall2: {box: {x: [8, 15.01], y: [6, 10.01]}}
  wall3: {box: {x: [3.5, 5], y: [-0.01, 2.5]}}
  wall4: {box: {x: [-0.01, 2.5], y: [4, 6]}}
  wall5: {box: {x: [3.5, 5], y: [7.5, 10.01]}}
spec: >-
  always (arena and not (wall1 or wall2 or wall3 or wall4 or wall5))
  and (not door1 until key1) and (not door2 until key2) and eventually goal
horizon: 25
synthesis:
  controller: time-varying
