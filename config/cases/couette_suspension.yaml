# Random free discs in a Couette cell. The torque on the rotor, over its value in fluid alone,
# -4πμΩa²/(1 - a²/b²), is the suspension's relative viscosity: 1 + 2φ when it is dilute.
domain: {shape: circle, radius: 1}
bodies:
  - {shape: circle, radius: 0.5, motion: driven, angular_velocity: 1}
  - {random: {area_fraction: 0.2, seed: 1, min_gap: 0.005}, shape: circle, radius: 0.05}
refinement: {tolerance: 0.1}
