# A disc meets a junction, past half a post. The outlets' pressures decide how the flow divides.
domain:
  shape: polygon
  vertices: [[-3, -0.5], [-0.5, -0.5], [-0.5, -2], [0.5, -2], [0.5, 2], [-0.5, 2], [-0.5, 0.5], [-3, 0.5]]
  boundaries:
    inlet: {edges: [7], flow_rate: 1}
    upper: {edges: [4], pressure: 0}
    lower: {edges: [2], pressure: 6}
bodies:
  - {shape: circle, center: [-2.5, 0], radius: 0.15}
  - {shape: circle, center: [-1.5, 0.5], radius: 0.2, motion: fixed}
time: {end: 4, save_every: 0.1, tolerance: 1e-3}
