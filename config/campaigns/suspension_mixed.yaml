# yaml-language-server: $schema=../../workflow/schemas/campaign.schema.json
description: >-
  Free discs and rounded squares, four to one, carried by a vortex. The paper has 100 particles
  until T = 5. As there, every stage is refined afresh from the coarsest cloud.
case: ../cases/suspension_mixed.yaml
ranks: {at_most: 2}
set:
  bodies.0.file: ../cases/mixed_25.csv
  discretization: {order: 4, divergence_damping: 0}
  refinement.tolerance: 0.03
  time.end: 0.5
  time.tolerance: 1e-3
  time.reuse: false
analyses:
  - pictures:
      name: final
      show: [gaps, paths]
      caption: The final state with the pressure at the closest contacts, and the paths that led to it.
  - convergence:
      caption: The recovered error at the last step. The paper finds a slope of 2.2.
  - steps:
      caption: The iterations of each level at each step, and the smallest gaps.
scales:
  smoke:
    ranks: 1
    set:
      bodies:
        - {shape: circle, center: [0.3, 0.3], radius: 0.04}
        - {shape: rectangle, center: [0.5, 0.3], size: [0.08, 0.08], corner_radius: 0.008}
      bodies.0.file: null
      refinement.tolerance: 0.1
      time.end: 0.1
  workstation:
    ranks: 1
    set:
      bodies.0.file: ../cases/mixed_100.csv
      time.end: 5
  paper:
    ranks: {at_most: 40}
    set:
      bodies.0.file: ../cases/mixed_100.csv
      discretization: {order: 2, divergence_damping: 0}
      refinement.tolerance: 1e-3
      time.end: 5
      time.tolerance: 1e-5
