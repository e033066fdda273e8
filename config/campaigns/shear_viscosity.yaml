# yaml-language-server: $schema=../../workflow/schemas/campaign.schema.json
description: >-
  The viscosity of a suspension of equal discs in Lees–Edwards shear: the mean shear stress over the
  last two thirds of the strain. Each repeat starts from another packing. A short-range repulsion
  keeps the gaps open, and its stress counts. The dense values depend on it and on the number of discs.
case: ../cases/sheared_cell.yaml
repeats: 4
set: {discs: 16, time.end: 4.5}
sweep:
  area_fraction: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
derive:
  width: sqrt(discs * pi / area_fraction)
  domain.size: [width, width]
  bodies.0.random.count: discs
  bodies.0.random.seed: repeat + 1
measures:
  viscosity: shear_viscosity.py:viscosity
analyses:
  - plot:
      name: viscosity
      x: area_fraction
      y: viscosity
      lines: false
      x_label: area fraction, φ
      y_label: viscosity / that of the fluid
      reference:
        "dilute law, 1 + 2φ": 1 + 2*x
        "Krieger–Dougherty, jamming at 0.82": (1 - x/0.82)^(-2*0.82)
      caption: The mean over strain and over the packings, with the 95% interval of the latter.
  - pictures:
      name: dense
      where: {area_fraction: 0.6, repeat: 0}
      show: [pressure]
      caption: The pressure at the end of one run.
scales:
  smoke:
    repeats: 2
    set: {discs: 4, time.end: 0.3}
    sweep: {area_fraction: [0.1, 0.6]}
  workstation:
    repeats: 6
    set: {discs: 30, time.end: 15}
  paper:
    repeats: 10
    set: {discs: 100, time.end: 60}
