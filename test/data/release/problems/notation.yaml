# Every key, function and operator of the first release.
name: notation
System:
  states: [p, v]
  inputs: [force]
  dt: 1/2
  substeps: 2
  parameters:
    mass: 2
    drag: "max(0.1, min(0.05, dt)) * abs(cos(pi)) + 0 * (sin(1) + tan(1) + tanh(1))"
    reach: exp(log(sqrt(4))) ** 1
  ode: {p: v, v: (force − drag × v) / mass}
  input-limits: {force: [-2^2, null]}
  disturbance: {p: 0.5, v: "1"}
initial_state: [0, 0e0]
regions:
  track: &track {box: {p: [-0.5, .inf]}}
  G: {<<: *track}
  dock: {ball: {center: {p: reach}, radius: 0.4}}
  slow: {polytope: {G: [[0, 1], [0, -1]], H: [0.5, 0.5]}}
spec: >
  □_{[0,6]} (G && -3 <= v < 3) and always[5:3 / dt] (dock ∧ (slow || false)) & X[2] ¬dock
  & (true → ○ track) & F[0,inf] (p ≥ 1.5 * v) & track U[0,6] dock & (dock implies not v > 9)
horizon: 6
synthesis:
  {controller: Time_Varying, degree: 2, method: robust, solver: fast, scenarios: 100, beta: 0.01,
   seed: 0, time_limit: 60, clear_segments: false, risk: null}
