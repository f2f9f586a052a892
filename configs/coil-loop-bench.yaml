# yaml-language-server: $schema=schemas/bench.json
# Room air passes one coil. The other is in a chilled duct, which three heaters on a variac trim.
name: Two-stream bench
specimen: coil-loop.yaml

instruments:
  logger: {driver: keysight_34970a, address: ASRL3::INSTR}
  wattmeter: {driver: yokogawa_wt310, address: ASRL4::INSTR}
  variac: {driver: grbl_variac, address: COM5, full_scale: 220 V, travel: 320 deg}
  operator: {driver: manual}

channels:
  hot_in: {from: logger.101, sensor: T, role: hot_in, accuracy: 0.05 K}
  hot_out: {from: logger.102, sensor: T, role: hot_out, accuracy: 0.05 K}
  cold_in: {from: logger.103, sensor: T, role: cold_in, accuracy: 0.05 K}
  cold_out: {from: logger.104, sensor: T, role: cold_out, accuracy: 0.05 K}
  hot_tubes: {from: logger.105, sensor: T, role: evaporator, accuracy: 0.05 K}
  cold_tubes: {from: logger.106, sensor: T, role: condenser, accuracy: 0.05 K}
  sheath: {from: logger.107, sensor: K, role: heater, accuracy: 1 K}
  hot_air:               # the manometer across the coil; put in your own calibration curve
    from: operator
    unit: mmH2O
    scale: &curve
      from: [0 mmH2O, 0.6 mmH2O, 1.9 mmH2O, 3.8 mmH2O, 6.2 mmH2O, 9.0 mmH2O, 12.3 mmH2O]
      to: [0 m/s, 0.5 m/s, 1 m/s, 1.5 m/s, 2 m/s, 2.5 m/s, 3 m/s]
    role: hot_speed
    accuracy: 3 %
  cold_air: {from: operator, unit: mmH2O, scale: *curve, role: cold_speed, accuracy: 3 %}
  power: {from: wattmeter.power, role: heater_power, accuracy: 0.2 %}

controls:
  power: {actuator: variac, max: 4500 W}
  cold_inlet: {actuator: power, feedback: cold_in, min: 10 degC, max: 35 degC, band: 6 K, reset: 150 s}
  hot_speed: {actuator: operator, min: 0.5 m/s, max: 3 m/s}
  cold_speed: {actuator: operator, min: 0.5 m/s, max: 3 m/s}
  fill: {actuator: operator, min: 10 %, max: 100 %}

limits:
  - {role: heater, above: 150 degC}
  - {role: cold_in, above: 50 degC}
  - {role: evaporator, above: 60 degC}

simulation: {room: 34 degC, chiller: 4500 W, boiling_starts: 1500 W, before_boiling: 1.8}
