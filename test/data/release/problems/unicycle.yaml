# A unicycle drives round a pillar to a dock: position in m, heading in rad.
name: unicycle
system:
  states: [x, y, heading]
  inputs: [speed, turn]
  dt: 0.5
  ode: {x: speed * cos(heading), y: speed * sin(heading), heading: turn}
  input_limits: {speed: [0, 1.2], turn: [-1.5, 1.5]}
initial_state: {x: 0, y: 0, heading: 0}
regions:
  hall: {box: {x: [-0.5, 4.5], y: [-1.5, 1.5]}}
  pillar: {ball: {center: {x: 2, y: -0.1}, radius: 0.5}}
  dock: {box: {x: [3.6, 4.2], y: [-0.3, 0.3]}}
spec: always (hall and not pillar) and next[10] dock
synthesis:
  controller: time-varying
  clear_segments: true
