# A fixed cylinder that blocks half of a channel, in plane Poiseuille flow of mean speed 1.
# The drag is 132.36.
domain:
  shape: rectangle
  size: [12, 2]
  velocity:
    left: ["1.5*(1 - y^2)", 0]
    right: ["1.5*(1 - y^2)", 0]
bodies:
  - {shape: circle, center: [0, 0], radius: 0.5, motion: fixed}
