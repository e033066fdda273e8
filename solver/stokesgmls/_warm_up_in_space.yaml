domain: {shape: box, size: [1, 1, 1], periodic: [x, y, z], shear_rate: 1}
bodies: [{shape: sphere, radius: 0.34}]
