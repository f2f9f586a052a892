# No electric heater: a hot bath feeds the evaporator's jacket, and heat is measured on both sides.
name: Pipe between two baths
specimen: pipe.yaml
instruments:
  logger: {driver: keysight_34970a, address: ASRL3::INSTR}
  hot_bath: {driver: julabo, address: COM4}
  cold_bath: {driver: lauda, address: COM5}
channels:
  te: {from: logger.101, sensor: T, role: evaporator, accuracy: 0.2 K}
  tc: {from: logger.102, sensor: T, role: condenser, accuracy: 0.2 K}
  feed_in: {from: logger.103, sensor: pt100, role: heating_in, accuracy: 0.03 K}
  feed_out: {from: logger.104, sensor: pt100, role: heating_out, accuracy: 0.03 K}
  feed: {value: 4 g/s, role: heating_flow, accuracy: 1 %}
  water_in: {from: logger.105, sensor: pt100, role: coolant_in, accuracy: 0.03 K}
  water_out: {from: logger.106, sensor: pt100, role: coolant_out, accuracy: 0.03 K}
  flow: {value: 4 g/s, role: coolant_flow, accuracy: 1 %}
controls:
  source: {actuator: hot_bath, min: 20 degC, max: 90 degC, safe: 25 degC}    # where it goes when a run ends
  coolant_temperature: {actuator: cold_bath, min: 10 degC, max: 40 degC}
limits:
  - {role: evaporator, above: 100 degC}
results:
  h_evaporator: {formula: heat_in / evaporator_area / (heating_in - evaporator), unit: W/m2/K}
