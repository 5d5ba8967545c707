# Two carts, p and q, trade places and stay 1 m apart along some axis.
system:
  states: [px, py, pu, pv, qx, qy, qu, qv]
  inputs: [pa, pb, qa, qb]
  dt: 1
  next:
    {px: px + pu, py: py + pv, pu: pu + pa, pv: pv + pb,
     qx: qx + qu, qy: qy + qv, qu: qu + qa, qv: qv + qb}
  input_limits: {pa: [-0.5, 0.5], pb: [-0.5, 0.5], qa: [-0.5, 0.5], qb: [-0.5, 0.5]}
initial_state: [1, 5, 0, 0, 9, 5, 0, 0]
regions:
  p_safe: {box: {px: [0, 10], py: [0, 10], pu: [-1, 1], pv: [-1, 1]}}
  q_safe: {box: {qx: [0, 10], qy: [0, 10], qu: [-1, 1], qv: [-1, 1]}}
  p_there: {box: {px: [8.5, 9.5], py: [4.5, 5.5]}}
  q_there: {box: {qx: [0.5, 1.5], qy: [4.5, 5.5]}}
spec: >-
  always (p_safe and q_safe) and eventually p_there and eventually q_there
  and always (qx - px >= 1 or px - qx >= 1 or qy - py >= 1 or py - qy >= 1)
horizon: 20
synthesis:
  controller: time-varying
