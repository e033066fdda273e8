# A circular swimmer with slip B sin θ. In unbounded fluid it swims along +x at B/2; at the centre
# of this cell, with k the ratio of the radii, at (B/2)(1 - k²)/(1 + k²).
domain: {shape: circle, radius: 10}
bodies:
  - {shape: circle, center: [0, 0], radius: 1, surface_flow: {tangential: "sin(theta)"}}
