# run.zip holds this case's folder in format 2. Every release must open it.
domain: {shape: circle, radius: 1}
bodies: [{shape: circle, radius: 0.5, torque: 1}]
discretization: {basis: stokes}
time: {end: 0.2, first_step: 0.2, save_every: 0.1}
