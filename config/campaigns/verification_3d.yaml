# yaml-language-server: $schema=../../workflow/schemas/campaign.schema.json
description: >-
  Spheres and a spheroid with known answers, in three dimensions. Gaps are in radii.
  verification_3d.py holds the answers and their sources.
variants:
  problem:
    towards_a_wall:
      case: &wall
        domain: {shape: box, size: [240, 120, 240], center: [0, 60, 0]}
        bodies: [{shape: sphere, radius: 1, center: [0, 2, 0], motion: driven, velocity: [0, -1, 0]}]
      at_wall: 1
      pair: 0
    along_a_wall: {case: *wall, bodies.0.velocity: [1, 0, 0], at_wall: 1, pair: 0}
    two_spheres:
      case:
        domain: {shape: sphere, radius: 100}
        bodies:
          - {shape: sphere, radius: 1, center: [0, 2, 0], motion: driven, velocity: [0, -1, 0]}
          - {shape: sphere, radius: 1, center: [0, -1, 0], motion: driven, velocity: [0, 1, 0]}
      at_wall: 0
      pair: 1
    tube:
      case:
        domain: {shape: cylinder, radius: 5, length: 30}
        bodies: [{shape: sphere, radius: 1, motion: driven, velocity: [1, 0, 0]}]
      at_wall: 0
      pair: 0
    dilute_array:
      case: &array
        domain: {shape: box, size: [5.37331, 5.37331, 5.37331], periodic: [x, y, z], mean_velocity: [1, 0, 0]}
        bodies: [{shape: sphere, radius: 1, motion: fixed}]
      at_wall: 0
      pair: 0
    dense_array: {case: *array, domain.size: [2.68665, 2.68665, 2.68665], at_wall: 0, pair: 0}
    squirmer:
      case:
        domain: {shape: sphere, radius: 60}
        bodies: [{shape: sphere, radius: 1, surface_flow: {tangential: sin(theta) + sin(2*theta)}}]
      at_wall: 0
      pair: 0
    spheroid:
      case:
        domain: {shape: sphere, radius: 60, velocity: [y, 0, 0]}
        bodies: [{shape: ellipsoid, semi_axes: [1, 0.5, 0.5], orientation: [0.9, 0.1, -0.3, 0.3]}]
      at_wall: 0
      pair: 0
sweep:
  gap: [0.2, 0.01, 0.001]
  refinement.tolerance: [1e-2, 1e-3, 1e-4]
exclude:
  - gap < 0.2 and not (at_wall or pair)
  - gap < 0.1 and refinement.tolerance < 1e-3
  # Its answer has four digits.
  - {problem: dense_array, refinement.tolerance: 1e-4}
derive:
  bodies.0.center.1: 1 + gap if at_wall or pair else 0
measures:
  error: verification_3d.py:error
columns:
  in_tolerances: error / refinement.tolerance
analyses:
  - table:
      name: errors
      columns: [problem, min_gap, refinement.tolerance, error, in_tolerances, nodes, seconds]
      caption: The true error beside the tolerance that was asked for.
  - plot:
      name: trust
      x: refinement.tolerance
      y: error
      by: problem
      log: both
      lines: false
      where: {gap: 0.2}
      x_label: tolerance
      y_label: true error
      reference: {the tolerance: x}
scales:
  smoke:
    sweep: {gap: [0.2], refinement.tolerance: [1e-2]}
    exclude: {problem: [along_a_wall, two_spheres, spheroid, squirmer, towards_a_wall]}
