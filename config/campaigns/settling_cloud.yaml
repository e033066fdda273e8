# yaml-language-server: $schema=../../workflow/schemas/campaign.schema.json
description: >-
  Thirty heavy discs of mixed sizes fall as a cloud through the middle of a round vessel. It settles
  like a drop of the same weight, many times faster than one disc.
case:
  domain: {shape: circle, radius: 1}
  body_force: [0, -1]
  bodies:
    - shape: circle
      radius: 0.01
      density: 1001
      random: {count: 30, size_spread: 0.1, region: {shape: circle, radius: 0.2, center: [0, 0.05]}}
  refinement: {tolerance: 1e-2}
  time: {end: 0.1, tolerance: 1e-2}
repeats: 3
sweep: {cloud: [0.15, 0.2, 0.3, 0.4]}
derive:
  bodies.0.random.region.radius: cloud
  bodies.0.random.seed: 100*cloud + repeat
measures:
  fall: {time_average: velocity, axis: y}
columns:
  speed: -fall * 4*pi / (30 * 1000 * pi * 0.01^2 * (1 + 0.1^2))
analyses:
  - plot:
      name: speed
      x: cloud
      y: speed
      lines: false
      x_label: radius of the cloud / that of the vessel
      y_label: $4\pi\mu\,U$ / excess weight
      reference:
        # Each disc falls by its own weight, and in the flow of 29 others that are spread over a circle.
        a drop of the same weight: (29*(-log(x) - 3/4 + x^2) + log(100) - 1)/30
      caption: The mean speed of the discs, with its 95% interval over the packings.
  - pictures: {name: cloud, where: {cloud: 0.3}, field: speed, window: [-0.7, 0.7, -0.7, 0.7]}
scales:
  smoke:
    repeats: 1
    set: {time.end: 0.01}
    sweep: {cloud: [0.3]}
