# The Taylor–Green vortex of Ye, Hu and Pan: fluid alone, with a known solution.
domain:
  shape: rectangle
  size: [2, 2]
  velocity: &velocity ["cos(pi*x)*sin(pi*y)", "-sin(pi*x)*cos(pi*y)"]
body_force:
  - "2*pi^2*cos(pi*x)*sin(pi*y) + 2*pi*sin(2*pi*x)"
  - "-2*pi^2*sin(pi*x)*cos(pi*y) + 2*pi*sin(2*pi*y)"
exact:
  velocity: *velocity
  pressure: "-cos(2*pi*x) - cos(2*pi*y)"
discretization: {order: 2, spacing: 0.125}
refinement: {mode: uniform, steps: 2}
