# yaml-language-server: $schema=../../workflow/schemas/campaign.schema.json
description: >-
  Free discs of radius 0.04 carried by a vortex, with no repulsion and no lubrication model. The
  paper has 100 of them until T = 5. As there, every stage is refined afresh from the coarsest cloud.
case: ../cases/suspension_circles.yaml
ranks: {at_most: 2}
set:
  bodies.0.grid: {counts: [4, 4], pitch: 0.4}
  discretization: {order: 4, divergence_damping: 0}
  refinement.tolerance: 0.03
  time.end: 1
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
      bodies.0.grid: {counts: [2, 2], pitch: 0.6}
      refinement.tolerance: 0.1
      time.end: 0.1
  workstation:
    ranks: 1
    set:
      bodies.0.grid: {counts: [10, 10], pitch: 0.2}
      refinement.tolerance: 3e-3
      time.end: 5
  paper:
    ranks: {at_most: 40}
    set:
      bodies.0.grid: {counts: [10, 10], pitch: 0.2}
      discretization: {order: 2, divergence_damping: 0}
      refinement.tolerance: 1e-3
      time.end: 5
      time.tolerance: 1e-5
