# yaml-language-server: $schema=../../workflow/schemas/campaign.schema.json
description: >-
  The paper's two suspensions on the Stokes basis, at the paper's tolerances: free discs, and discs
  with rounded squares, carried by a vortex with no repulsion and no lubrication model.
ranks: {at_most: 2}
variants:
  particles:
    circles: {case: ../cases/suspension_circles.yaml}
    mixed: {case: ../cases/suspension_mixed.yaml}
set:
  discretization: {basis: stokes}
  refinement.tolerance: 1e-3
  time.tolerance: 1e-5
  time.end: 0.5
analyses:
  - pictures:
      name: final
      show: [gaps, paths]
      caption: The final state with the pressure at the closest contacts, and the paths that led to it.
  - table:
      name: cost
      columns: [particles, body_count, end_time, time_steps, nodes, min_gap, seconds]
      caption: What each run took. The nodes and the gap are those of the last step.
scales:
  smoke:
    ranks: 1
    set: {time.end: 0.02}
    exclude: {particles: [mixed]}
  workstation:
    ranks: 1
    set: {time.end: 5}
  paper:
    set: {time.end: 5}
