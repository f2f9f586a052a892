# my-bench.yaml
specimen: my-pipe.yaml
instruments:
  logger: {driver: keysight_34970a, address: COM3}
  supply: {driver: rigol_dp832, address: COM4, full_scale: 30 V, current_limit: 3 A}
  stage: {driver: zaber, address: COM5, microstep: 0.000234375 deg}
channels:
  te: {from: logger.101, sensor: T, role: evaporator, position: 40 mm, accuracy: 0.5 K}
  tc: {from: logger.102, sensor: T, role: condenser, position: 200 mm, accuracy: 0.5 K}
  water_in: {from: logger.103, sensor: T, role: coolant_in, accuracy: 0.5 K}
  water_out: {from: logger.104, sensor: T, role: coolant_out, accuracy: 0.5 K}
  flow: {value: 0.1 L/min, role: coolant_flow, accuracy: 2 %}
  power: {from: supply.power, role: heater_power, accuracy: 0.5 %}
controls:
  power: {actuator: supply, max: 60 W}
  tilt: {actuator: stage, min: -90 deg, max: 90 deg}
limits:
  - {role: evaporator, above: 100 degC}
# add to my-bench.yaml
calibration: bath-calibration.yaml
sample_interval: 10 s
