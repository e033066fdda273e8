# An exact solution with no symmetry, in an oblong box, with other viscosity and density.
# The stream function is sin(2x + 0.3) exp(0.8y), and body_force = (grad p - viscosity Δu) / density.
fluid: {viscosity: 0.35, density: 2.5}
domain:
  shape: rectangle
  center: [0.5, 0.25]
  size: [3, 1.5]
  velocity: &velocity ["0.8*sin(2*x + 0.3)*exp(0.8*y)", "-2*cos(2*x + 0.3)*exp(0.8*y)"]
body_force:
  - "(1.5*cos(1.5*x)*cos(2*y) + y + 0.35*3.36*0.8*sin(2*x + 0.3)*exp(0.8*y)) / 2.5"
  - "(-2*sin(1.5*x)*sin(2*y) + x - 0.35*3.36*2*cos(2*x + 0.3)*exp(0.8*y)) / 2.5"
exact:
  velocity: *velocity
  pressure: "sin(1.5*x)*cos(2*y) + x*y"
discretization: {order: 2, spacing: 0.125}
refinement: {mode: uniform, steps: 2}
