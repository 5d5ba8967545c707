# A differential drive fetches a parcel from the store, takes it to the lab, and comes home.
name: errand
system:
  states: [x, y]
  inputs: [vx, vy]
  dt: 0.2
  ode: {x: vx, y: vy}
  input_limits: {vx: [-0.35, 0.35], vy: [-0.35, 0.35]}
  body: {radius: 0.17, lookahead: 0.12}
  noise: 0.02
  delay: 0.2s
initial_state: [1.5, 1.2]
regions:
  walls: {map: maps/office.yaml}
  store: {box: {x: [0.6, 1.6], y: [5.7, 6.7]}}
  lab: {box: {x: [10.4, 11.4], y: [5.7, 6.7]}}
  home: {box: {x: [1.0, 2.0], y: [0.7, 1.7]}}
spec: always not walls and eventually (store and eventually (lab and eventually home))
horizon: 4 min
synthesis: {controller: time-varying, epsilon: 0.015, objective: time}
