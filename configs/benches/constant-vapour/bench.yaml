# Industry's test: the bath is moved until the adiabatic wall, and so the vapour, is at its setpoint.
name: Constant vapour temperature
specimen: pipe.yaml
instruments:
  logger: {driver: keysight_34970a, address: ASRL3::INSTR}
  supply: {driver: tdk_genesys, address: COM4, full_scale: 40 V, current_limit: 5 A}
  bath: {driver: huber, address: COM5}
channels:
  te: {from: logger.101, sensor: T, role: evaporator, accuracy: 0.2 K}
  ta: {from: logger.102, sensor: T, role: adiabatic, accuracy: 0.2 K}
  tc: {from: logger.103, sensor: T, role: condenser, accuracy: 0.2 K}
  water_in: {from: logger.104, sensor: pt100, role: coolant_in, accuracy: 0.03 K}
  water_out: {from: logger.105, sensor: pt100, role: coolant_out, accuracy: 0.03 K}
  flow: {value: 3 g/s, role: coolant_flow, accuracy: 1 %}
  tilt: {value: 0 deg, role: tilt}
  power: {from: supply.power, role: heater_power, accuracy: 0.5 %}
controls:
  power: {actuator: supply, max: 100 W}
  vapour: {actuator: bath, feedback: ta, min: 30 degC, max: 70 degC, safe: 20 degC}
limits:
  - {role: evaporator, above: 130 degC}
