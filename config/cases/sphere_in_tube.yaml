# yaml-language-server: $schema=../../workflow/schemas/case.schema.json
# A sphere carried through a tube, a tenth of its radius from the wall.
domain:
  shape: cylinder
  radius: 1
  length: 5
  boundaries: {left: {flow_rate: pi}, right: {pressure: 0}}
bodies:
  - {shape: sphere, radius: 0.4, center: [0, 0.56, 0]}
