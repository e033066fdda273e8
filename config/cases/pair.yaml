# Two discs pushed together across a gap of 0.03 radii, in a box at rest.
domain: {shape: rectangle, size: [2, 2]}
bodies:
  - {shape: circle, center: [-0.190, 0.031], radius: 0.2, force: [1, 0.3]}
  - {shape: circle, center: [0.216, 0.031], radius: 0.2, force: [-1, -0.3], torque: 0.02}
