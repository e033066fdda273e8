# The lid-driven cavity. The stream function at the centre is 0.117902311 in size.
# The velocity jumps at the lid's ends, where the gradient is not square integrable, so the
# recovered error cannot reach a tolerance: the number of refinements is given instead.
domain:
  shape: rectangle
  size: [2, 2]
  velocity: {top: [1, 0]}
discretization: {spacing: 0.03125}
refinement: {steps: 6}
