# yaml-language-server: $schema=../../workflow/schemas/campaign.schema.json
description: >-
  Steady problems with known answers. The error is the largest among the known motions and loads,
  each relative to the largest of its kind; verification.py holds the answers and their sources.
variants:
  problem:
    couette: {case: ../cases/couette.yaml}
    translating_cylinder: {case: ../cases/translating_cylinder.yaml}
    journal_bearing: {case: ../cases/journal_bearing.yaml}
    faxen: {case: ../cases/faxen.yaml}
    poiseuille_cylinder: {case: ../cases/poiseuille_cylinder.yaml}
    swimmer: {case: ../cases/swimmer.yaml}
    four_discs: {case: ../cases/four_discs.yaml}
    square_and_ellipse: {case: ../cases/square_and_ellipse.yaml}
    pair: {case: ../cases/pair.yaml}
    cavity: {case: ../cases/cavity.yaml}
sweep:
  discretization.basis: [stokes, polynomial]
  refinement.tolerance: [1e-1, 1e-2, 1e-3]
measures:
  error: verification.py:error
analyses:
  - table:
      name: errors
      columns:
        [problem, discretization.basis, refinement.tolerance, error, recovered_error, nodes, seconds]
      caption: The true error beside the tolerance that was asked for.
  - convergence:
      name: rates
      table: runs
      where: {discretization.basis: polynomial}
      y: [error, recovered_error]
      by: problem
      caption: The true error and the solver's own estimate against nodes, on polynomials.
scales:
  smoke:
    sweep: {refinement.tolerance: [1e-1, 1e-2]}
    exclude:
      problem: [faxen, poiseuille_cylinder, four_discs, square_and_ellipse, pair]
  paper:
    sweep: {refinement.tolerance: [1e-1, 3e-2, 1e-2, 3e-3, 1e-3, 3e-4]}
