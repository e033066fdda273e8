# yaml-language-server: $schema=../../workflow/schemas/campaign.schema.json
description: >-
  Krieger and Dougherty's law, fitted to the viscosity of twelve discs in Lees–Edwards shear. Its
  slope B at no discs should be 2.
case:
  domain: {shape: rectangle, size: [12, 12], periodic: [x, y], shear_rate: 1}
  bodies: [{random: {count: 12}, shape: circle, radius: 1}]
  refinement: {tolerance: 1e-2}
  time: {end: 4.5, save_every: 0.1, tolerance: 1e-2, repulsion: {force: 200, range: 0.03}}
repeats: 3
sweep: {phi: [0.02, 0.05, 0.1, 0.2, 0.3, 0.4]}
derive:
  width: sqrt(12 * pi / phi)
  domain.size: [width, width]
  bodies.0.random.seed: repeat
measures:
  viscosity: {time_average: effective_viscosity, last: 2/3}
  pairs: {pair_distribution: bodies, last: 2/3, bins: 24}
analyses:
  - fit:
      name: viscosity
      x: phi
      y: viscosity
      formula: (1 - phi/phi_max)^(-B*phi_max)
      parameters: {phi_max: 0.8, B: 2}
      x_label: area fraction, $\phi$
      y_label: viscosity / that of the fluid
      reference: {$1 + 2\phi$: 1 + 2*x}
  - plot:
      name: pairs
      x: r
      y: pairs
      where: {phi: 0.4}
      x_label: distance between centres / radius
      y_label: pair distribution, $g$
scales:
  smoke:
    repeats: 1
    set: {time.end: 0.15, time.save_every: 0.015}
    sweep: {phi: [0.02, 0.1, 0.2, 0.4]}
