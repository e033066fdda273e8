# yaml-language-server: $schema=../../workflow/schemas/campaign.schema.json
description: >-
  Square cells, each with four close free cylinders. The paper gives each cell a core, and its
  iterations grow as the square root of the number of bodies. Here every run has the same ranks.
case: ../cases/cells.yaml
timed: true
ranks: {at_most: 2}
set: {refinement.steps: 4}
sweep:
  cells_a_side: [1, 2, 3, 4]
  linear_solver.preconditioner: [multigrid, paper]
derive:
  domain.size: [2 * cells_a_side, 2 * cells_a_side]
  bodies.0.grid.counts: &counts [cells_a_side, cells_a_side]
  bodies.1.grid.counts: *counts
  bodies.2.grid.counts: *counts
  bodies.3.grid.counts: *counts
analyses:
  - pictures:
      name: pressure
      show: pressure
      where: {cells_a_side: 1, linear_solver.preconditioner: multigrid}
      caption: The pressure in one cell.
  - power:
      name: unknowns
      table: levels
      x: body_count
      y: dofs
      by: level
      where: &ours {linear_solver.preconditioner: multigrid}
      caption: Unknowns against bodies, after each refinement.
  - power:
      name: boundary_nodes
      table: levels
      x: body_count
      y: boundary_nodes
      by: level
      where: *ours
      caption: Boundary nodes against bodies, after each refinement.
  - iterations:
      name: iterations_by_refinement
      by: body_count
      where: *ours
      caption: Iterations against refinement, with our preconditioner.
  - iterations:
      name: iterations_by_refinement_paper
      by: body_count
      where: {linear_solver.preconditioner: paper}
      caption: Iterations against refinement, with the paper's preconditioner as built here.
  - power:
      name: iterations_by_bodies
      x: body_count
      y: max_iterations
      by: linear_solver.preconditioner
      caption: The most iterations of any level against bodies. The paper's exponent is 0.5.
  - power:
      name: total_time
      x: body_count
      y: seconds
      by: linear_solver.preconditioner
      caption: The time of all levels. On a fixed number of ranks the ideal exponent is 1.
scales:
  smoke:
    ranks: 1
    set: {refinement.steps: 1}
    sweep: {cells_a_side: [1, 2]}
  workstation:
    sweep: {cells_a_side: [1, 2, 4, 6, 8, 10]}
  paper:
    ranks: {at_most: 16}
    set: {refinement.steps: 7}
    sweep: {cells_a_side: [1, 2, 4, 6, 8, 10]}
