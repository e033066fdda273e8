# yaml-language-server: $schema=../../workflow/schemas/campaign.schema.json
description: >-
  Weak scaling on the Taylor–Green vortex, with 128 × 128 nodes a rank (32 × 32 at smoke scale),
  solved to 1e-6 from a zero guess. The paper's cycle stands beside ours; the paper reports 15 to 18
  iterations at order 2 and 14 to 16 at order 4, on 25 to 289 cores.
case: ../cases/taylor_green.yaml
timed: true
set:
  cells: 32  # along the side of one rank's share, two refinements before the last
  discretization.divergence_damping: 0
  refinement.mode: uniform
  linear_solver.tolerance: 1e-6
  linear_solver.initial_guess: zero
sweep:
  discretization.order: [2, 4]
  linear_solver.preconditioner: [multigrid, paper]
  ranks: [1, 2, 4, 9, 16, 25, 49, 81, 121, 169, 225, 289]
derive:
  # The paper refines one node a rank seven times. We take as many of those levels as leave the
  # first cloud the 8 nodes a side that order 4 needs. Two ranks would then miss their size.
  refinement.steps: 2 if ranks == 2 else min(7, floor(log2(cells * sqrt(ranks) / 2)))
  discretization.spacing: 2 / round(4 * cells * sqrt(ranks) / 2^refinement.steps)
analyses:
  - weak_scaling:
      caption: >-
        Iterations on the finest level, and the time of one preconditioner application. The run on
        two ranks has fewer levels than the others, which favours the paper's cycle.
scales:
  smoke:
    set: {cells: 8}
    sweep: {ranks: [1, 2, 4]}
  workstation:
    repeats: 3
    exclude: repeat > 0 and ranks > 2  # on two cores these give counts, which never vary
  paper:
    repeats: 3
