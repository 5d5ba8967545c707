# The quadrotor of ARCH-COMP, which climbs to 1 m. The input limits and disturbances are our own.
name: quadrotor
system:
  # u, v and w are speeds along the body's axes, and p, q and r its rates about them.
  states: [north, east, height, u, v, w, roll, pitch, yaw, p, q, r]
  inputs: [thrust, roll_torque, pitch_torque]
  dt: 0.1
  parameters: {g: 9.81, mass: 1.4, Jxy: 0.054, Jz: 0.104}
  definitions:
    turn: sin(roll) * q + cos(roll) * r
  ode:
    north: >-
      cos(yaw) * cos(pitch) * u + (sin(roll) * cos(yaw) * sin(pitch) - cos(roll) * sin(yaw)) * v
      + (cos(roll) * cos(yaw) * sin(pitch) + sin(roll) * sin(yaw)) * w
    east: >-
      sin(yaw) * cos(pitch) * u + (sin(roll) * sin(yaw) * sin(pitch) + cos(roll) * cos(yaw)) * v
      + (cos(roll) * sin(yaw) * sin(pitch) - sin(roll) * cos(yaw)) * w
    height: sin(pitch) * u - sin(roll) * cos(pitch) * v - cos(roll) * cos(pitch) * w
    u: r * v - q * w - g * sin(pitch)
    v: p * w - r * u + g * sin(roll) * cos(pitch)
    w: q * u - p * v + g * cos(roll) * cos(pitch) - thrust / mass
    roll: p + sin(pitch) * turn / cos(pitch)
    pitch: cos(roll) * q - sin(roll) * r
    yaw: turn / cos(pitch)
    p: (Jxy - Jz) / Jxy * q * r + roll_torque / Jxy
    q: (Jz - Jxy) / Jxy * p * r + pitch_torque / Jxy
    r: 0
  input_limits: {thrust: [0, 27.5], roll_torque: [-0.5, 0.5], pitch_torque: [-0.5, 0.5]}
  disturbance: [0, 0, 0, 0.1, 0.1, 0.1, 0, 0, 0, 0.1, 0.1, 0]
initial_state: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
regions:
  hover: {box: {height: [0.98, 1.02]}}
spec: always height <= 1.4 and always[10,50] height >= 0.9 and next[50] hover
synthesis:
  controller: time-varying
