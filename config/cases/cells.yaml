# Square cells of side 2, each one period of the vortex, with four close free cylinders at its
# centre. Ye, Hu and Pan give no sizes: the radius 0.2 and the gaps of 0.2 radii are ours.
# For n × n cells, set domain.size to [2n, 2n] and every grid's counts to [n, n].
domain:
  shape: rectangle
  size: [4, 4]
  velocity: ["sin(pi*x)*cos(pi*y)", "-cos(pi*x)*sin(pi*y)"]
body_force:
  - "2*pi^2*sin(pi*x)*cos(pi*y) + 2*pi*sin(2*pi*x)"
  - "-2*pi^2*cos(pi*x)*sin(pi*y) + 2*pi*sin(2*pi*y)"
bodies:
  - {grid: {counts: [2, 2], pitch: 2}, center: [-0.22, -0.22], shape: circle, radius: 0.2}
  - {grid: {counts: [2, 2], pitch: 2}, center: [0.22, -0.22], shape: circle, radius: 0.2}
  - {grid: {counts: [2, 2], pitch: 2}, center: [-0.22, 0.22], shape: circle, radius: 0.2}
  - {grid: {counts: [2, 2], pitch: 2}, center: [0.22, 0.22], shape: circle, radius: 0.2}
discretization: {order: 2, spacing: 0.125, divergence_damping: 0}
refinement: {steps: 7, fraction: 0.8}
