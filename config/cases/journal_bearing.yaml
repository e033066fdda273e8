# Wannier's problem: a shaft turning off the centre of its bearing.
# The force is (6.91683212, 0) and the torque -5.00597997.
domain: {shape: circle, radius: 1}
bodies:
  - {shape: circle, center: [0, -0.25], radius: 0.5, motion: driven, angular_velocity: 1}
