# yaml-language-server: $schema=../../workflow/schemas/campaign.schema.json
description: >-
  Flow through a branching network of channels, from a central inlet to the rim. The paper makes
  eight refinements from a spacing of 0.02, and ends with 930,240 nodes. Its channels are not
  ours, so at paper scale we mark 85% of the error, and not its 80%, to come near that size.
case: ../cases/vascular.yaml
ranks: {at_most: 8}
set: {discretization.spacing: 0.04, refinement.steps: 4}
sweep:
  linear_solver.preconditioner: [multigrid, paper]
analyses:
  - pictures:
      name: velocity
      show: speed
      where: &ours {linear_solver.preconditioner: multigrid}
      caption: The speed of the flow in the network.
  - convergence: {where: *ours, caption: The recovered error.}
  - iterations:
      caption: >-
        The iterations of each level, with our cycle and the paper's, which factorises the first
        cloud. On its own network the paper needs 66 on average.
scales:
  smoke:
    ranks: 1
    set: {discretization.spacing: 0.08, refinement.steps: 1}
  paper:
    ranks: {at_most: 40}
    set: {discretization.spacing: 0.02, refinement.steps: 8, refinement.fraction: 0.85}
