# yaml-language-server: $schema=../../workflow/schemas/campaign.schema.json
description: >-
  The vascular network on more and more ranks, with our cycle and the paper's. On 40 to 240 cores
  the paper finds a parallel fraction of 85.5%.
case: ../cases/vascular.yaml
timed: true
repeats: 2
set: {discretization.spacing: 0.04, refinement.steps: 4}
sweep:
  linear_solver.preconditioner: [multigrid, paper]
  ranks: [1, 2, 4, 8, 16]
analyses:
  - amdahl: {caption: "Speed-up, and Amdahl's law fitted to its reciprocal."}
scales:
  smoke:
    repeats: 1
    set: {discretization.spacing: 0.08, refinement.steps: 1}
    sweep: {ranks: [1, 2, 4]}
  workstation:  # too few cores to judge the paper's cycle, which takes several times as long
    set:
      discretization.spacing: 0.02
      refinement.steps: 8
      refinement.fraction: 0.85
      linear_solver.preconditioner: multigrid
    sweep: &ranks {ranks: [1, 2, 4, 10, 20, 40, 80, 160, 240]}
  paper:
    set: {discretization.spacing: 0.02, refinement.steps: 8, refinement.fraction: 0.85}
    sweep: *ranks
