# yaml-language-server: $schema=../../workflow/schemas/campaign.schema.json
description: >-
  An ellipse tumbles in shear, the more slowly the longer it is. Each run ends after half a turn.
  Tracers pass it on both sides.
case:
  domain: {shape: rectangle, size: [120, 120], velocity: [y, 0]}
  bodies: [{shape: ellipse, semi_axes: [1, 0.5]}]
  tracers: [{from: [-3.5, 0.3], to: [-3.5, 2.1], count: 7}, {from: [3.5, -0.3], to: [3.5, -2.1], count: 7}]
  refinement: {tolerance: 1e-2}
  time: {end: 100, tolerance: 1e-3, save_every: 0.1, stop_when: angle < -pi}
sweep: {aspect: [1, 1.5, 2, 3, 4, 6]}
derive:
  bodies.0.semi_axes.1: 1 / aspect
columns:
  period: 2 * end_time
analyses:
  - plot:
      name: period
      x: aspect
      y: period
      lines: false
      x_label: aspect ratio, $r$
      y_label: period × shear rate
      reference: {"Jeffery, $2\\pi(r + 1/r)$": 2*pi*(x + 1/x)}
  - pictures: {name: tracers, where: {aspect: 2}, show: paths, window: [-4, 4, -2.5, 2.5]}
scales:
  smoke:
    sweep: {aspect: [2]}
