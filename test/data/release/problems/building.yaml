# Two heated rooms and the wall's mass, in °C, with heater powers in kW and a step of 15 minutes.
# The rooms are warm within two hours and stay so for three more. ε is in kelvin per step.
name: building temperature
system:
  states: [office, lab, wall]
  inputs: [heat_office, heat_lab]
  dt: 900
  parameters:
    outside: 5
    air: 2500       # a room's heat capacity, kJ/K
    mass: 20000     # the wall's, kJ/K
    to_wall: 0.3    # conductances, kW/K
    between: 0.1
    to_outside: 0.08
  ode:
    office: (heat_office + to_wall * (wall - office) + between * (lab - office)
      + to_outside * (outside - office)) / air
    lab: (heat_lab + to_wall * (wall - lab) + between * (office - lab)
      + to_outside * (outside - lab)) / air
    wall: (to_wall * (office + lab - 2 * wall) + to_outside * (outside - wall)) / mass
  input_limits: {heat_office: [0, 5], heat_lab: [0, 4]}
  disturbance: {office: 1, lab: 1, wall: 0}
initial_state: {office: 16, lab: 16, wall: 16}
regions:
  comfortable: {box: {office: [20, 23], lab: [18, 21]}}
spec: always[8,20] comfortable and always (office - lab <= 4)
synthesis:
  controller: time-varying
