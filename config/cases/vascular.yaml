# An artificial vascular network, after Ye, Hu and Pan: fluid enters at speed 1 through a central
# inlet, branches between 40 fixed islands and leaves evenly through the rim. The paper does not
# give its channels, so the islands are ours.
domain:
  shape: circle
  radius: 2.6
  velocity: ["x / 2.6 / 13", "y / 2.6 / 13"]
bodies:
  - {shape: circle, radius: 0.2, motion: fixed, surface_flow: {normal: 1}}
  - {file: vascular_islands.csv, motion: fixed}
discretization: {order: 2, spacing: 0.02, divergence_damping: 0}
refinement: {steps: 8, fraction: 0.8}
