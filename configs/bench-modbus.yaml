# yaml-language-server: $schema=schemas/bench.json
# A low-cost bench: three Modbus devices on one RS-485 line, two GRBL steppers and a balance.
# Take the registers from your modules' manuals. The SDM120 needs the mains to run, so it sits
# before the variac and counts its losses too: measure those, and enter them as a calibration.
name: Modbus and GRBL bench
specimen: pipe-b.yaml

instruments:
  wall:
    driver: generic_modbus
    address: COM3
    unit: 2
    inputs:
      ch1: {register: 0, factor: 0.1, no_reading: [32767]}
      ch2: {register: 1, factor: 0.1, no_reading: [32767]}
      ch3: {register: 2, factor: 0.1, no_reading: [32767]}
      ch4: {register: 3, factor: 0.1, no_reading: [32767]}
  water:
    driver: generic_modbus
    address: COM3
    unit: 3
    inputs:
      ch1: {register: 0, type: float32}
      ch2: {register: 2, type: float32}
  meter: {driver: eastron_sdm120, address: COM3, unit: 1, baud: 9600}
  variac: {driver: grbl_variac, address: COM4, full_scale: 60 V, travel: 320 deg}
  stage: {driver: grbl_stage, address: COM5, travel: 130 deg, level_at: 35 deg}
  balance: {driver: mettler_sics, address: COM6}

channels:
  te1: {from: wall.ch1, unit: degC, role: evaporator, position: 20 mm, accuracy: 0.5 K}
  te2: {from: wall.ch2, unit: degC, role: evaporator, position: 70 mm, accuracy: 0.5 K}
  tc1: {from: wall.ch3, unit: degC, role: condenser, position: 210 mm, accuracy: 0.5 K}
  tc2: {from: wall.ch4, unit: degC, role: condenser, position: 280 mm, accuracy: 0.5 K}
  water_in: {from: water.ch1, unit: ohm, rtd: pt100, role: coolant_in, accuracy: 0.05 K}
  water_out: {from: water.ch2, unit: ohm, rtd: pt100, role: coolant_out, accuracy: 0.05 K}
  flow: {from: balance.flow, role: coolant_flow, accuracy: 0.5 %}
  power: {from: meter.power, role: heater_power, accuracy: 1 %}

controls:
  power: {actuator: variac, max: 100 W, meter_lag: 1.5 s}
  tilt: {actuator: stage, min: -30 deg, max: 90 deg}

limits:
  - {role: evaporator, above: 120 degC}
  - {role: coolant_flow, below: 1 g/s, for: 30 s}
