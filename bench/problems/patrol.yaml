# Neither post may go unvisited for more than 20 steps.
system:
  states: [x, y]
  inputs: [vx, vy]
  dt: 1
  ode: {x: vx, y: vy}
  input_limits: {vx: [-0.14, 0.14], vy: [-0.14, 0.14]}
initial_state: [0.1, 0]
regions:
  floor: {box: {x: [-0.5, 1.5], y: [-0.5, 1]}}
  gate: {box: {x: [0.7, 1.1], y: [0.2, 0.6]}}
  hut: {box: {x: [-0.1, 0.3], y: [-0.2, 0.2]}}
spec: always floor and always[0,40] (eventually[0,20] gate and eventually[0,20] hut)
synthesis:
  controller: time-varying
