# yaml-language-server: $schema=../../workflow/schemas/campaign.schema.json
description: >-
  Weak scaling in three dimensions: random spheres at a volume fraction of 0.3 in a sheared periodic
  cell, with as many on each rank. The first cloud is solved to 1e-6 by the multigrid.
case: ../cases/sheared_spheres.yaml
timed: true
set:
  spheres_a_rank: 8
  refinement.steps: 0
sweep:
  ranks: [1, 2, 4, 8, 16, 32]
derive:
  bodies.0.random.count: spheres_a_rank * ranks
  width: (spheres_a_rank * ranks * 4*pi/3 / 0.3)^(1/3)
  domain.size: [width, width, width]
analyses:
  - weak_scaling:
      caption: Iterations, and the time of one preconditioner application.
scales:
  smoke:
    set: {spheres_a_rank: 5}
    sweep: {ranks: [1, 2]}
  paper:
    repeats: 3
    set: {spheres_a_rank: 25}
