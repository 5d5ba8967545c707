# The car and the first three walls of the maze in SCOTS. The goal is our own.
name: car in a maze
system:
  states: [x, y, heading]
  inputs: [speed, steering]
  dt: 0.3
  definitions:
    slip: tan(steering) / 2  # the tangent of the slip angle
  ode:
    x: speed * (cos(heading) - slip * sin(heading))
    y: speed * (sin(heading) + slip * cos(heading))
    heading: speed * tan(steering)
  input_limits: {speed: [-1, 1], steering: [-1, 1]}
initial_state: {x: 0.6, y: 0.6, heading: 0}
regions:
  maze: {box: {x: [0, 3.3], y: [0, 10]}}
  long_wall: {box: {x: [0.9, 1.3], y: [-0.1, 9.1]}}
  below_gap: {box: {x: [2.1, 2.5], y: [-0.1, 5.1]}}
  above_gap: {box: {x: [2.1, 2.5], y: [5.9, 10.1]}}
  goal: {box: {x: [2.65, 3.15], y: [5.25, 5.75]}}
spec: always maze and always not (long_wall or below_gap or above_gap) and eventually goal
horizon: 70
synthesis:
  controller: time-varying
