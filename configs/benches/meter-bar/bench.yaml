# The heat into a cooler comes from the gradient in a copper bar. There is no condenser sensor.
name: Cooler on a meter bar
instruments:
  logger: {driver: keysight_34970a, address: ASRL3::INSTR}
  supply: {driver: aim_tti, address: COM4, full_scale: 30 V, current_limit: 3 A}
channels:
  bar_hot: {from: logger.101, sensor: pt100, accuracy: 0.03 K}
  bar_cold: {from: logger.102, sensor: pt100, accuracy: 0.03 K}
  base: {from: logger.103, sensor: T, role: evaporator, accuracy: 0.2 K}
  air: {from: logger.104, sensor: T, role: ambient, accuracy: 0.3 K}
  power: {from: supply.power, role: heater_power, accuracy: 0.5 %}
  flux: {formula: k * (bar_hot - bar_cold) / pitch}
constants: {k: 390 W/m/K, area: 400 mm2, pitch: 20 mm}
accuracy: {k: 2 %, pitch: 0.1 mm}
controls:
  power: {actuator: supply, max: 60 W}
limits:
  - {role: evaporator, above: 100 degC}
  - {channel: flux, above: 20 W/cm2}
results:
  bar_heat: {formula: flux * area, unit: W}
  to_air: {formula: (evaporator - ambient) / bar_heat, unit: K/W}
  lost: {formula: 1 - bar_heat / heater_power, unit: "%"}
simulation:                                # a bar 50 mm long, between the heater and the base
  heater_contact: 0.3205 K/W
  coolant_inlet: 24 degC
  places: {bar_hot: 30 % from heater to evaporator, bar_cold: 70 % from heater to evaporator}
