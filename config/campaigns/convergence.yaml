# yaml-language-server: $schema=../../workflow/schemas/campaign.schema.json
description: >-
  The order of accuracy under uniform refinement: on the paper's Taylor–Green vortex, and on a
  second exact solution with another viscosity, density and aspect ratio.
ranks: {at_most: 2}
set:
  discretization.divergence_damping: 0
  refinement.mode: uniform
  refinement.steps: 5
  linear_solver.tolerance: 3e-14  # the finest errors are near 1e-10
variants:
  solution:
    taylor_green: {case: ../cases/taylor_green.yaml}
    manufactured: {case: ../cases/manufactured.yaml}
sweep:
  discretization.order: [2, 4]
analyses:
  - convergence:
      name: taylor_green
      where: {solution: taylor_green}
      last: 3
      caption: Errors of the Taylor–Green vortex. The paper finds orders 2 and 4 for both fields.
  - convergence:
      name: manufactured
      where: {solution: manufactured}
      last: 3
      caption: Errors of the second exact solution.
scales:
  smoke:
    ranks: 1
    set: {refinement.steps: 2, linear_solver.tolerance: 1e-11}
  paper:
    ranks: {at_most: 16}
