# For `run pushed_robot --physics`. A small base is on its way round a rock when it is shoved to the
# rock's other side. Later it is told of a crate on its way, and keeps its deadline.
problem: yard
disturbance: none
events:
  - {step: 8, gust: {x: -0.1, y: -1.1}}
  - step: 20
    spec:
      keep_clock: true
      regions: {crate: {box: {x: [2.2, 2.8], y: [-1.0, -0.3]}}}
      spec: always (floor and not rock and not crate) and eventually dock
