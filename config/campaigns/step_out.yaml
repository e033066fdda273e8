# yaml-language-server: $schema=../../workflow/schemas/campaign.schema.json
description: >-
  A magnetic rotor on an axle follows a turning field until it lags by a quarter of a turn. At any
  higher frequency it steps out. For each strength of the field, a search finds that frequency.
case:
  domain: {shape: circle, radius: 1}
  bodies: [{shape: circle, radius: 0.5, motion: pinned}]
  refinement: {tolerance: 1e-2}
  time: {end: 1, tolerance: 1e-3}
sweep: {field: [2, 4, 6, 8]}
derive:
  bodies.0.torque: field * sin(omega*t - angle)
  time.end: 200 / field
  time.stop_when: omega*t - angle > pi
measures:
  turned: {change: angle}
columns:
  lag: omega * end_time - turned
seek: {key: omega, from: 0.3, to: 3, log: true, count: 3, column: lag, crosses: pi/2, tolerance: 0.01}
analyses:
  - plot:
      name: step_out
      x: field
      y: omega
      lines: false
      x_label: greatest magnetic torque, $mB$
      y_label: step-out frequency, $\omega$
      reference: {$mB$ over the rotor's friction: x / (4*pi*0.5^2 / (1 - 0.5^2))}
scales:
  smoke:
    sweep: {field: [4]}
    seek: {key: omega, from: 0.8, to: 1.1, count: 3, column: lag, crosses: pi/2, tolerance: 0.04}
