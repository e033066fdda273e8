# The suspension of Ye, Hu and Pan: 100 free discs in a vortex that runs along the walls.
# The paper says only that they start evenly spread; the grid is ours.
domain:
  shape: rectangle
  size: [2, 2]
  velocity: ["sin(pi*x)*cos(pi*y)", "-cos(pi*x)*sin(pi*y)"]
body_force:
  - "2*pi^2*sin(pi*x)*cos(pi*y) + 2*pi*sin(2*pi*x)"
  - "-2*pi^2*cos(pi*x)*sin(pi*y) + 2*pi*sin(2*pi*y)"
bodies:
  - {grid: {counts: [10, 10], pitch: 0.2}, shape: circle, radius: 0.04}
discretization: {order: 4}
refinement: {tolerance: 0.1}
time: {end: 5, first_step: 0.2, save_every: 0.05}
