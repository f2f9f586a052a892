# Three pipes side by side, each with its own heater. Gas in a pipe shows as a rising resistance.
name: Life test of three pipes
sample_interval: 30 s
instruments:
  logger: {driver: keysight_34970a, address: ASRL3::INSTR}
  first: {driver: keysight_e36312a, address: ASRL4::INSTR, output: 2, full_scale: 25 V, current_limit: 1 A}
  second: {driver: keysight_e36312a, address: ASRL4::INSTR, output: 3, full_scale: 25 V, current_limit: 1 A}
  third: {driver: korad_ka3005p, address: COM5, full_scale: 25 V, current_limit: 1 A}
channels:                                  # the roles are pipe A's, by which a point is judged steady
  te_a: {from: logger.101, sensor: T, role: evaporator, accuracy: 0.1 K}
  tc_a: {from: logger.102, sensor: T, role: condenser, accuracy: 0.1 K}
  te_b: {from: logger.103, sensor: T, accuracy: 0.1 K}
  tc_b: {from: logger.104, sensor: T, accuracy: 0.1 K}
  te_c: {from: logger.105, sensor: T, accuracy: 0.1 K}
  tc_c: {from: logger.106, sensor: T, accuracy: 0.1 K}
  p_a: {from: first.power, role: heater_power, accuracy: 0.5 %}
  p_b: {from: second.power, accuracy: 0.5 %}
  p_c: {from: third.power, accuracy: 1 %}
controls:
  power: {actuator: first, feedback: p_a, max: 20 W}
  power_b: {actuator: second, feedback: p_b, max: 20 W, guarded_by: te_b}
  power_c: {actuator: third, feedback: p_c, max: 20 W, guarded_by: te_c}
limits:
  - {channel: te_a, above: 90 degC}
  - {channel: te_b, above: 90 degC}
  - {channel: te_c, above: 90 degC}
results:
  r_a: {formula: (te_a - tc_a) / p_a, unit: K/W}
  r_b: {formula: (te_b - tc_b) / p_b, unit: K/W}
  r_c: {formula: (te_c - tc_c) / p_c, unit: K/W}
simulation:
  places: {tc_b: condenser of power_b, tc_c: condenser of power_c}
