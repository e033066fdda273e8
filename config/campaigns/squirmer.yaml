# yaml-language-server: $schema=../../workflow/schemas/campaign.schema.json
description: >-
  A squirmer with the slip sin 2θ would stay where it is in open fluid. Near a wall it drifts and
  turns. The lines are the closed forms for a half plane, in which ρ = h − √(h² − 1) and α is its angle.
case:
  domain: {shape: rectangle, size: [2000, 1000], center: [0, 500]}
  bodies:
    - {shape: circle, radius: 1, center: [0, 2], angle: pi/8, surface_flow: {tangential: sin(2*theta)}}
  refinement: {tolerance: 1e-4}
sweep: {height: [1.001, 1.02, 1.1, 1.25, 1.5, 2, 2.5, 3, 4]}
derive:
  bodies.0.center.1: height
analyses:
  - plot:
      name: motion
      x: height
      y: [velocity_y, angular_velocity]
      lines: false
      x_label: height of the centre / radius, $h$
      y_label: motion / amplitude of the slip
      reference:
        '$\rho\,(1 - \rho^2)^2 \cos 2\alpha / (1 + \rho^2)$': 2*(x^2 - 1)/x * (x - sqrt(x^2 - 1))^2 * cos(pi/4)
        '$\rho^2 (1 - 3\rho^2) \sin 2\alpha / (1 + \rho^2)$': (2*sqrt(x^2 - 1)/x - 1) * (x - sqrt(x^2 - 1))^2 * sin(pi/4)
  - pictures: {name: flow, where: {height: 1.5}, field: speed, window: [-4, 4, 0, 5]}
scales:
  smoke:
    sweep: {height: [1.02, 1.5]}
