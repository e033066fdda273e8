# Four close free discs in a vortex that runs along the walls.
domain:
  shape: rectangle
  size: [2, 2]
  velocity: ["sin(pi*x)*cos(pi*y)", "-cos(pi*x)*sin(pi*y)"]
body_force:
  - "2*pi^2*sin(pi*x)*cos(pi*y) + 2*pi*sin(2*pi*x)"
  - "-2*pi^2*cos(pi*x)*sin(pi*y) + 2*pi*sin(2*pi*y)"
bodies:
  - {shape: circle, center: [0.19, 0.09], radius: 0.1}
  - {shape: circle, center: [0.19, 0.31], radius: 0.1}
  - {shape: circle, center: [0.41, 0.09], radius: 0.1}
  - {shape: circle, center: [0.41, 0.31], radius: 0.1}
