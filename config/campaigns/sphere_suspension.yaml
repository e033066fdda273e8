# yaml-language-server: $schema=../../workflow/schemas/campaign.schema.json
description: >-
  The viscosity of random packings of spheres in a sheared periodic cell, at the first instant and
  so before the flow has ordered them. Each repeat is another packing. The lines are Einstein's law,
  and Batchelor and Green's for spheres that are placed at random; both are quoted.
case: ../cases/sheared_spheres.yaml
repeats: 3
set: {spheres: 12}
sweep: {phi: [0.02, 0.05, 0.1, 0.2, 0.3, 0.4]}
derive:
  width: (spheres * 4*pi/3 / phi)^(1/3)
  domain.size: [width, width, width]
  bodies.0.random.count: spheres
  bodies.0.random.seed: repeat
analyses:
  - plot:
      name: viscosity
      x: phi
      y: effective_viscosity
      lines: false
      x_label: volume fraction, $\phi$
      y_label: viscosity / that of the fluid
      reference:
        Einstein, $1 + 2.5\phi$: 1 + 2.5*x
        Batchelor and Green, $1 + 2.5\phi + 5.2\phi^2$: 1 + 2.5*x + 5.2*x^2
      caption: The mean over the packings, with its 95% interval.
  - pictures: {name: packing, where: {phi: 0.3}, show: [bodies, speed]}
scales:
  smoke:
    repeats: 1
    set: {spheres: 2}
    sweep: {phi: [0.02, 0.3]}
  paper:
    repeats: 20
    set: {spheres: 200}
