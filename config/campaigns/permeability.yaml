# yaml-language-server: $schema=../../workflow/schemas/campaign.schema.json
description: >-
  The permeability of square, hexagonal and random arrays of fixed discs of unit radius, each from
  one periodic cell. The lines are the dilute series and the lubrication limits of Sangani and
  Acrivos (1982), quoted. Each repeat of a random array is another packing.
case:
  domain: {shape: rectangle, size: [1, 1], periodic: [x, y], mean_velocity: [1, 0]}
  bodies: [{shape: circle, radius: 1, motion: fixed, random: {min_gap: 0.02}}]
  refinement: {tolerance: 1e-4}
repeats: 5
set: {discs: 40}
variants:
  array:
    square: {is_random: 0, is_hexagonal: 0}
    hexagonal: {is_random: 0, is_hexagonal: 1}
    random: {is_random: 1, is_hexagonal: 0, refinement.tolerance: 1e-3}
sweep:
  area_fraction: [0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.85]
exclude:
  - repeat > 0 and not is_random
  - area_fraction > 0.7 and is_random
  - area_fraction > 0.75 and not is_hexagonal
derive:
  count: discs if is_random else 1
  aspect: sqrt(3)/2 if is_hexagonal else 1
  width: sqrt(count * pi / area_fraction / aspect)
  domain.size: [width, width * aspect]
  domain.row_offset: is_hexagonal * width / 2
  bodies.0.random.count: count
  bodies.0.random.seed: repeat
columns:
  permeability: -mean_velocity_x / pressure_gradient_x
  drag: pi / (area_fraction * permeability)
analyses:
  - plot:
      name: permeability
      x: area_fraction
      y: permeability
      by: array
      log: y
      lines: false
      x_label: area fraction, φ
      y_label: permeability / radius²
      # Each term in a root ends its line where the formula no longer holds.
      reference:
        "Sangani and Acrivos, square": >-
          (-log(x)/2 - 0.738 + x - 0.887*x^2 + 2.038*x^3)/(4*x) + 0*sqrt(0.3 - x) if x < 0.4
          else 2^1.5/(9*x) * (1 - sqrt(4*x/pi))^2.5 + 0*sqrt((x - 0.45)*(0.755 - x))
        "Sangani and Acrivos, hexagonal": >-
          (-log(x)/2 - 0.745 + x - x^2/4)/(4*x) + 0*sqrt(0.4 - x) if x < 0.45
          else 2^2.5/(27*x) * (1 - sqrt(2*sqrt(3)*x/pi))^2.5 + 0*sqrt(x - 0.5)
      caption: Random arrays show the mean over the packings, with its 95% interval.
  - table:
      name: lattices
      where: {array: [square, hexagonal]}
      columns: [array, area_fraction, permeability, drag, nodes]
      caption: The drag is the force on a disc, over the viscosity and the mean velocity.
  - pictures:
      name: packing
      where: {array: random, area_fraction: 0.5, repeat: 0}
      caption: The flow through one random array.
scales:
  smoke:
    repeats: 2
    set: {discs: 6}
    sweep: {area_fraction: [0.1, 0.5]}
  paper:
    repeats: 20
    set: {discs: 200}
