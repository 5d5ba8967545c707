# Names that were free in the first release, and have a meaning elsewhere since.
system:
  states: [s, sign]
  inputs: [delay, noise]
  dt: 1
  parameters: {ms: 2, atan: 0.5, asin: 1, acos: 1, atan2: 1, t: 3, m: 1}
  next: {s: s + delay * asin * acos, sign: atan * sign + atan2 * noise * m}
initial_state: [0, 0]
regions:
  W: {box: {s: [-1, 3]}}
  R: {box: {sign: [-2, 2]}}
  iff: {box: {s: [1, 2]}}
  GF: {box: {sign: [-3, 3]}}
  map: {box: {s: [-5, 5]}}
  solid: {box: {s: [4, 5]}}
  historically: {box: {s: [-6, 6]}}
  once: {box: {s: [-7, 7]}}
  release: {box: {s: [-7, 7]}}
spec: >
  G (W and R and GF and map and not solid and historically and once and release) and W U[0,t] iff
  and F[ms,t] iff and R U W and G sign - s <= 9
horizon: 3
synthesis: {controller: time-varying}
