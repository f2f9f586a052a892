# yaml-language-server: $schema=schemas/bench.json
# A tilting bench: a wire heater on a motorised variac, and a water jacket as calorimeter.
# Put in your own addresses and channels, then try it with `heatrig check bench.yaml`.
name: Tilting heat-pipe bench
specimen: pipe-b.yaml
sample_interval: 2 s

instruments:
  logger: {driver: keysight_34970a, address: ASRL3::INSTR}
  wattmeter: {driver: yokogawa_wt310, address: ASRL4::INSTR}
  variac: {driver: grbl_variac, address: COM5, full_scale: 60 V, travel: 320 deg}
  stage: {driver: zaber, address: COM6, microstep: 0.000234375 deg}

channels:                # positions are from the evaporator's end; accuracies are ± limits
  te1: {from: logger.101, sensor: K, role: evaporator, position: 20 mm, accuracy: 0.2 K}
  te2: {from: logger.102, sensor: K, role: evaporator, position: 45 mm, accuracy: 0.2 K}
  te3: {from: logger.103, sensor: K, role: evaporator, position: 70 mm, accuracy: 0.2 K}
  ta1: {from: logger.104, sensor: K, role: adiabatic, position: 140 mm, accuracy: 0.2 K}
  tc1: {from: logger.105, sensor: K, role: condenser, position: 210 mm, accuracy: 0.2 K}
  tc2: {from: logger.106, sensor: K, role: condenser, position: 245 mm, accuracy: 0.2 K}
  tc3: {from: logger.107, sensor: K, role: condenser, position: 280 mm, accuracy: 0.2 K}
  water_in: {from: logger.108, sensor: T, role: coolant_in, accuracy: 0.05 K}
  water_out: {from: logger.109, sensor: T, role: coolant_out, accuracy: 0.05 K}
  room: {from: logger.110, sensor: K, role: ambient, accuracy: 0.5 K}
  flow:
    from: logger.111
    scale: {from: [1 V, 5 V], to: [0 kPa, 10 kPa]}
    orifice: {flow: 3 g/s, at: 2.5 kPa}
    role: coolant_flow
    accuracy: 1 %
  power: {from: wattmeter.power, role: heater_power, accuracy: 0.2 %}

controls:
  power: {actuator: variac, feedback: power, max: 100 W}
  tilt: {actuator: stage, min: -90 deg, max: 90 deg}

limits:                  # any of these turns the heater off and ends the run
  - {role: evaporator, above: 120 degC}
  - {role: coolant_flow, below: 1 g/s, for: 10 s}
