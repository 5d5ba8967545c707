# The wheels give 3% less than the model says, and a gust beyond the first ε strikes at step 2.
# It breaks fixed gains, and re-planning recovers.
problem: robot
disturbance: uniform
scale: 0.3
plant: {B: [[0.97, 0], [0, 0.97]]}
events:
  - {step: 2, gust: {y: -0.35}}
