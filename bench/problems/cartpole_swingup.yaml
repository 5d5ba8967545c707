# The cart-pole of AROC, the reachset optimal control toolbox. The mission is our own.
# Swing the hanging pole up within four seconds.
name: cart-pole, swinging up
system:
  states: [cart, angle, speed, spin]  # m, rad from upright, m/s and rad/s
  inputs: [force]
  dt: 0.1
  parameters: {total: 1.1, pole: 0.1, g: 9.81}  # kg, kg and m/s²
  definitions:
    s: sin(angle)
    c: cos(angle)
    centrifugal: pole * spin^2 * s
  ode:
    cart: speed
    angle: spin
    speed: >-
      (force + centrifugal) / total
      + (centrifugal * c^2 - total * g * c * s + c^2 * force) / (4/3 * total^2 - total * pole * c^2)
    spin: (total * g * s - centrifugal * c - c * force) / (4/3 * total - pole * c^2)
  input_limits: {force: [-10, 10]}
  disturbance: [0, 0, 0.05, 0.002]
initial_state: {cart: 0, angle: 3.141592653589793, speed: 0, spin: 0}
regions:
  rail: {box: {cart: [-2.4, 2.4]}}
  upright: {box: {cart: [-0.2, 0.2], angle: [-0.1, 0.1], speed: [-0.3, 0.3], spin: [-0.3, 0.3]}}
spec: always rail and next[40] upright
synthesis:
  controller: time-varying
