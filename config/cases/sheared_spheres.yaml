# yaml-language-server: $schema=../../workflow/schemas/case.schema.json
# Twelve spheres at a volume fraction of 0.2, in Lees–Edwards shear.
domain: {shape: box, size: [6.31, 6.31, 6.31], periodic: [x, y, z], shear_rate: 1}
bodies:
  - {shape: sphere, radius: 1, random: {count: 12, seed: 1}}
