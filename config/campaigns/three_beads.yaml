# yaml-language-server: $schema=../../workflow/schemas/campaign.schema.json
description: >-
  Three beads in a row swim when their two springs change their lengths a quarter of a cycle apart.
  A stroke carries them in proportion to the area that it encloses in the plane of those lengths.
case:
  domain: {shape: circle, radius: 15}
  bodies:
    - {shape: circle, radius: 0.1, center: [-1, 0]}
    - {shape: circle, radius: 0.1, center: [0, 0]}
    - {shape: circle, radius: 0.1, center: [1, 0]}
  interactions: [{between: [0, 1], force: 0}, {between: [1, 2], force: 0}]
  refinement: {tolerance: 1e-3}
  time: {end: 2.5*pi, tolerance: 1e-3, save_every: pi/10}
sweep: {amplitude: [0.05, 0.1, 0.15, 0.2, 0.25]}
derive:
  interactions.0.force: -50*(r - 1 - amplitude*cos(t))
  interactions.1.force: -50*(r - 1 - amplitude*sin(t))
measures:
  advance: {change: center, body: 1, axis: x, from: pi/2}
  path: {series: center, body: 1, axis: x, from: pi/2}
analyses:
  - fit:
      name: advance
      x: amplitude
      y: advance
      formula: K * pi * x^2
      x_label: amplitude / arm
      y_label: advance in a cycle / arm
      reference: {"small beads and strokes, $K = 0.1125$": 0.1125 * pi * x^2}
  - plot:
      name: path
      x: time
      y: path
      where: {amplitude: 0.25}
      y_label: place of the middle bead / arm
scales:
  smoke:
    sweep: {amplitude: [0.15, 0.25]}
