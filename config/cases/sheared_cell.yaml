# Discs of unit radius in Lees–Edwards shear. The repulsion keeps gaps of about a hundredth of that.
domain: {shape: rectangle, size: [12, 12], periodic: [x, y], shear_rate: 1}
bodies: [{random: {count: 16, seed: 1}, shape: circle, radius: 1}]
refinement: {tolerance: 1e-2}
time: {end: 2, save_every: 0.1, tolerance: 1e-2, repulsion: {force: 200, range: 0.03}}
