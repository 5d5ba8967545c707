# Keep a short pendulum upright. Left alone, its angle grows 2.7 times a step.
system:
  states: [angle, rate]
  inputs: [torque]
  dt: 0.1
  ode: {angle: rate, rate: 98 * angle + torque}
  input_limits: {torque: [-20, 20]}
initial_state: [0.02, 0]
spec: always[0,50] (-0.2 <= angle <= 0.2)
synthesis:
  controller: time-varying
