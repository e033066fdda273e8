# Deterministic lateral displacement: posts of pitch 1 with gaps of 0.5, each row 0.2 ahead of the
# last. The particle starts against a post's side. A cell of four posts keeps it from its images.
domain: {shape: rectangle, size: [2, 2], periodic: [x, y], row_offset: 0.4, mean_velocity: [0, 1]}
bodies:
  - {shape: circle, center: [0.425, 0], radius: 0.15}
  - {grid: {counts: [2, 1], pitch: 1}, center: [0.5, 0], shape: circle, radius: 0.25, motion: fixed}
  - {grid: {counts: [2, 1], pitch: 1}, center: [0.7, 1], shape: circle, radius: 0.25, motion: fixed}
refinement: {tolerance: 1e-2}
time: {end: 2.5, tolerance: 3e-3, repulsion: {force: 30, range: 0.025}}
