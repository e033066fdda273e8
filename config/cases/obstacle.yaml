# A fixed polygon of side 0.2 at the centre of the Taylor–Green vortex, as in Ye, Hu and Pan.
# Its corners limit the rate of convergence. The campaign `obstacles` tries four shapes.
domain:
  shape: rectangle
  size: [2, 2]
  velocity: ["cos(pi*x)*sin(pi*y)", "-sin(pi*x)*cos(pi*y)"]
body_force:
  - "2*pi^2*cos(pi*x)*sin(pi*y) + 2*pi*sin(2*pi*x)"
  - "-2*pi^2*sin(pi*x)*cos(pi*y) + 2*pi*sin(2*pi*y)"
bodies:
  - shape: polygon
    center: [0, 0]
    vertices: [[0, 0], [0.2, 0], [0.2, 0.2], [0, 0.2]]
    motion: fixed
discretization: {order: 2, spacing: 0.05, divergence_damping: 0}
refinement: {steps: 10, fraction: 0.8}
