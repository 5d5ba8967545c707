# A cart drives to a dock and stays there. Edit this to describe your own plant and mission.
name: cart

system:
  states: [p, v]                  # position in m, speed in m/s
  inputs: [force]                 # in N
  dt: 0.5                         # seconds per step
  parameters: {mass: 2, drag: 0.1}
  # dx/dt per state. Or give `next`, with x(k+1) per state, or the matrices `A` and `B`.
  ode:
    p: v
    v: (force - drag * v) / mass
  input_limits: {force: [-4, 4]}  # .inf or null leaves a side open
  disturbance: {p: 0.5, v: 1}     # each step adds up to weight * epsilon to each state

initial_state: {p: 0, v: 0}

regions:
  track: {box: {p: [-0.5, 3]}}    # states that a box does not name are free
  dock: {box: {p: [1.8, 2.4], v: [-0.4, 0.4]}}
  # A region can also be a ball, or a polytope G x <= H:
  # near: {ball: {center: {p: 2, v: 0}, radius: 0.3}}
  # slow: {polytope: {G: [[0, 1], [0, -1]], H: [0.5, 0.5]}}

# Regions and linear comparisons, joined by not, and, or, implies, next[j], eventually[a,b],
# always[a,b] and until[a,b]. Windows count steps. Quote a formula that starts with `!`.
spec: always (track and v <= 2) and always[8,10] dock
horizon: 10                       # the last step; by default the least that the formula needs

synthesis:
  controller: time-varying        # or linear, or polynomial
  # degree: 2                     # the degree of a polynomial law
  # method: robust                # prove ε, or estimate it from samples
  # solver: fast                  # pyomo solves the paper's programs as written
  # scenarios: 100                # how many disturbances to sample
  # risk: null                    # a target for the risk bound; sets the number of scenarios
  # beta: 0.01                    # the risk bound's confidence is 1 - beta
  # seed: 0                       # the seed of the scenarios
  # time_limit: null              # seconds until the best gains so far are returned
  # clear_segments: false         # also keep the straight line between two steps clear of obstacles
