# yaml-language-server: $schema=../../workflow/schemas/campaign.schema.json
description: >-
  The effective viscosity of random discs in a Couette cell: the torque on the wall over its value
  in fluid alone. Each repeat is another packing. The discs keep a least gap and are not small beside
  the cell, so the values belong to this cell and to these packings.
case: ../cases/couette_suspension.yaml
repeats: 3
set:
  radius: 0.07
  refinement.tolerance: 0.1
sweep:
  bodies.1.random.area_fraction: [0.05, 0.1, 0.2, 0.3, 0.4, 0.5]
derive:
  bodies.1.random.seed: repeat + 1
  bodies.1.radius: radius
  bodies.1.random.min_gap: 0.1 * radius
columns:
  # That of the whole discs that were placed, in the ring between the radii 0.5 and 1.
  area_fraction: (body_count - 1) * radius^2 / (1 - 0.5^2)
  relative_viscosity: wall_torque / (4 * pi * 0.5^2 / (1 - 0.5^2))
analyses:
  - plot:
      name: viscosity
      x: area_fraction
      y: relative_viscosity
      x_label: area fraction, φ
      reference: {"dilute law, 1 + 2φ": 1 + 2*x}
      caption: The mean over the packings, with its 95% interval.
scales:
  smoke:
    repeats: 2
    set: {radius: 0.1}
    sweep: {bodies.1.random.area_fraction: [0.05, 0.1]}
  paper:
    repeats: 10
    set: {radius: 0.05, refinement.tolerance: 3e-2}
    sweep: {bodies.1.random.area_fraction: {from: 0.05, to: 0.5, step: 0.05}}
