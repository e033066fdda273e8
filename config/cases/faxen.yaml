# Faxén's problem: a cylinder moving along the middle of an endless channel. With k = radius /
# half-width, the drag is 4πμU/[ln(1/k) - 0.9157 + 1.7244k² - 1.7302k⁴ + 2.4056k⁶ - 4.5913k⁸].
# The fluid far away is at rest, and the disturbance dies out well before the closed ends.
domain: {shape: rectangle, size: [12, 2]}
bodies:
  - {shape: circle, center: [0, 0], radius: 0.2, motion: driven, velocity: [1, 0]}
