# The lid-driven cavity. The stream function at the centre is 0.117902311 in size.
domain:
  shape: rectangle
  size: [2, 2]
  velocity: {top: [1, 0]}
