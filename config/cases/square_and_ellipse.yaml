# A free rounded square and a free ellipse in a vortex that runs along the walls.
domain:
  shape: rectangle
  size: [2, 2]
  velocity: ["sin(pi*x)*cos(pi*y)", "-cos(pi*x)*sin(pi*y)"]
body_force:
  - "2*pi^2*sin(pi*x)*cos(pi*y) + 2*pi*sin(2*pi*x)"
  - "-2*pi^2*cos(pi*x)*sin(pi*y) + 2*pi*sin(2*pi*y)"
bodies:
  - {shape: rectangle, center: [0.3, 0.2], size: [0.3, 0.3], corner_radius: 0.03, angle: 0.4}
  - {shape: ellipse, center: [-0.35, -0.25], semi_axes: [0.25, 0.1], angle: 1}
