# A cylinder moving through the centre of another. With k the ratio of their radii, the drag is
# 4πμU/[ln(1/k) - (1 - k²)/(1 + k²)].
domain: {shape: circle, radius: 1}
bodies:
  - {shape: circle, center: [0, 0], radius: 0.5, motion: driven, velocity: [1, 0]}
