# A car follows at 15 m/s when the lead car brakes to 13. A step passes before the model is told,
# along with a new mission: fall in behind it again.
problem: acc
changes:
  regions:
    following: {box: {h: [55, 65], v: [14, 16]}}
  spec: G[0,8] following
  synthesis: {controller: time-varying}
disturbance: uniform
scale: 0.5
events:
  - step: 1
    plant: {parameters: {v0: 13}}
  - step: 2
    spec:
      system: {parameters: {v0: 13}}
      regions: {following: {box: {h: [50, 60], v: [12, 14]}}}
      spec: G[0,6] (h >= 45) & G[4,6] following
