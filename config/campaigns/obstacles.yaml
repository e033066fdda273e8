# yaml-language-server: $schema=../../workflow/schemas/campaign.schema.json
description: >-
  How corners limit adaptive convergence: a fixed polygon of side 0.2 in the Taylor–Green vortex.
case: ../cases/obstacle.yaml
ranks: {at_most: 2}
set:
  refinement.steps: 10
variants:
  obstacle:
    hexagon:
      bodies.0.vertices:
        - [0.2, 0]
        - [0.1, 0.1*sqrt(3)]
        - [-0.1, 0.1*sqrt(3)]
        - [-0.2, 0]
        - [-0.1, -0.1*sqrt(3)]
        - [0.1, -0.1*sqrt(3)]
    square:
      bodies.0.vertices: [[0, 0], [0.2, 0], [0.2, 0.2], [0, 0.2]]
    parallelogram:
      bodies.0.vertices: [[0, 0], [0.2, 0], [0.3, 0.1*sqrt(3)], [0.1, 0.1*sqrt(3)]]
    triangle:
      bodies.0.vertices: [[0, 0], [0.2, 0], [0.1, 0.1*sqrt(3)]]
analyses:
  - convergence:
      expected: {hexagon: 2.0, square: 2.0, parallelogram: 1.6, triangle: 1.0}
      caption: The recovered error. The expected slopes are those that the paper reports.
  - iterations
scales:
  smoke:
    ranks: 1
    set: {refinement.steps: 2, discretization.spacing: 0.1}
  paper:
    ranks: {at_most: 16}
    set: {discretization.spacing: 0.025}
