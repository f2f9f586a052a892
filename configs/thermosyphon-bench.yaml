# yaml-language-server: $schema=schemas/bench.json
name: Thermosyphon bench
specimen: thermosyphon.yaml

instruments:
  logger: {driver: keysight_34970a, address: ASRL3::INSTR}
  wattmeter: {driver: yokogawa_wt310, address: ASRL4::INSTR}
  variac: {driver: grbl_variac, address: COM5, full_scale: 220 V, travel: 320 deg}
  stage: {driver: zaber, address: COM6, microstep: 0.000234375 deg}

channels:
  te: {from: logger.101, sensor: K, role: evaporator, accuracy: 0.2 K}
  ta: {from: logger.102, sensor: K, role: adiabatic, accuracy: 0.2 K}
  tc: {from: logger.103, sensor: K, role: condenser, accuracy: 0.2 K}
  water_in: {from: logger.104, sensor: T, role: coolant_in, accuracy: 0.05 K}
  water_out: {from: logger.105, sensor: T, role: coolant_out, accuracy: 0.05 K}
  room: {from: logger.106, sensor: K, role: ambient, accuracy: 0.5 K}
  flow: {from: logger.107, scale: {from: [1 V, 5 V], to: [0 g/s, 20 g/s]}, role: coolant_flow, accuracy: 1 %}
  power: {from: wattmeter.power, role: heater_power, accuracy: 0.2 %}

limits:
  - {role: evaporator, above: 120 degC}
  - {role: coolant_flow, below: 4 g/s, for: 10 s}

controls:
  power: {actuator: variac, max: 400 W}
  tilt: {actuator: stage, min: -90 deg, max: 90 deg}

insulation:              # the report sets its loss beside P - Q
  walls:
    - inner_diameter: 20 mm
      length: 200 mm
      layers: [{thickness: 25 mm, conductivity: 0.045 W/m/K}]
      outer_film: 10 W/m2K

simulation: {heater_capacity: 120 J/K, wall_capacity: 150 J/K, heater_contact: 0.05 K/W, jacket_contact: 0.12 K/W}
