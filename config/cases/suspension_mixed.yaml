# The mixed suspension of Ye, Hu and Pan: 80 discs and 20 rounded squares, all free, in a vortex
# that runs along the walls. The starting places are ours: every fifth point of a grid is a square.
domain:
  shape: rectangle
  size: [2, 2]
  velocity: ["sin(pi*x)*cos(pi*y)", "-cos(pi*x)*sin(pi*y)"]
body_force:
  - "2*pi^2*sin(pi*x)*cos(pi*y) + 2*pi*sin(2*pi*x)"
  - "-2*pi^2*cos(pi*x)*sin(pi*y) + 2*pi*sin(2*pi*y)"
bodies:
  - {file: mixed_100.csv, radius: 0.04, size: [0.08, 0.08], corner_radius: 0.008}
discretization: {order: 4}
refinement: {tolerance: 0.1}
time: {end: 5, first_step: 0.2, save_every: 0.05}
