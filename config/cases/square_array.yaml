# Flow through a square array of fixed discs at an area fraction of 0.3. The force is 102.8813.
domain: {shape: rectangle, size: [1, 1], periodic: [x, y], mean_velocity: [1, 0]}
bodies: [{shape: circle, radius: sqrt(0.3/pi), motion: fixed}]
refinement: {tolerance: 1e-4}
