# A cylinder of radius a turning inside one of radius b. The torque is -4πμΩa²/(1 - a²/b²).
domain: {shape: circle, radius: 1}
bodies:
  - {shape: circle, center: [0, 0], radius: 0.5, motion: driven, angular_velocity: 1}
