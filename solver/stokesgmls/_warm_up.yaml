# As small as a case can be and still call every kernel.
domain: {shape: rectangle, size: [2, 2], velocity: ["y", 0]}
body_force: ["y", 0]
bodies: [{shape: circle, center: [0, 0], radius: 0.45}]
discretization: {order: 2, spacing: 0.125}
refinement: {steps: 1, fraction: 0.1}
linear_solver: {tolerance: 1e-2}
