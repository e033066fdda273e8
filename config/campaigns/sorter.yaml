# yaml-language-server: $schema=../../workflow/schemas/campaign.schema.json
description: >-
  Deterministic lateral displacement. A disc starts against a post, in an array whose rows are each
  shifted by a share of the pitch. A large one is bumped along the line of posts; a small one slips
  back between them and follows the flow. The line is the rule that Davis fitted to experiments with
  spheres, quoted. Here the particles are cylinders, and a repulsion over
  a twentieth of the gap stands for their contact. The critical size depends on that range: Stokes
  flow is reversible, so a shorter one bumps fewer discs.
case: ../cases/sorter.yaml
sweep:
  row_shift: [0.05, 0.1, 0.15, 0.2]
  share_of_rule: {from: 0.4, to: 1.2, step: 0.1}
derive:
  size: share_of_rule * 1.4 * row_shift^0.48 # the diameter over the gap
  domain.row_offset: 2 * row_shift
  bodies.0.radius: size / 4
  bodies.0.center.0: 0.275 + size / 4
  bodies.2.center.0: 0.5 + row_shift
measures:
  slip: sorter.py:slip
analyses:
  - crossing:
      name: critical_size
      x: row_shift
      y: slip
      over: size
      target: 0.25
      x_label: row shift / pitch, ε
      y_label: critical diameter / gap
      reference: {"Davis's rule": 1.4 * x^0.48}
      caption: Each bar runs from the largest disc that slipped back to the smallest that was bumped.
  - plot:
      name: slip
      x: size
      y: slip
      by: row_shift
      lines: false
      x_label: diameter / gap
      y_label: slip from the line of posts / pitch
  - pictures:
      name: paths
      where: {row_shift: 0.1, share_of_rule: [0.7, 1.2]}
      show: [paths]
      caption: A small disc and a large one. A path that leaves the cell comes back on its other side.
scales:
  smoke:
    set: {time.end: 1.6}
    sweep: {row_shift: [0.1], share_of_rule: [0.7, 1.2]}
  paper:
    set: {time.end: 10, refinement.tolerance: 1e-3, time.tolerance: 1e-4}
    sweep:
      row_shift: [0.025, 0.05, 0.075, 0.1, 0.125, 0.15, 0.175, 0.2]
      share_of_rule: {from: 0.4, to: 1.2, step: 0.025}
