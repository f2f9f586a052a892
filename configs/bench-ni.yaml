# yaml-language-server: $schema=schemas/bench.json
# A CompactDAQ chassis: a 9213 for thermocouples, a 9205 for transducers, and a 9263 that drives
# a motorised variac. An address is the module's name in NI MAX. A bath holds the coolant.
name: NI bench
specimen: pipe-b.yaml

instruments:
  thermocouples: {driver: ni_9213, address: cDAQ1Mod1, shared_accuracy: 0.8 K}
  transducers: {driver: ni_daqmx, address: cDAQ1Mod2}
  variac:
    driver: ni_variac
    address: cDAQ1Mod3
    full_scale: 60 V
    slew_time: 10 s
    contactor: cDAQ1Mod4/port0/line0
  stage: {driver: newport_esp301, address: COM3}
  bath: {driver: julabo, address: COM4}

channels:
  te1: {from: thermocouples.ai0, sensor: K, role: evaporator, position: 20 mm, accuracy: 0.2 K}
  te2: {from: thermocouples.ai1, sensor: K, role: evaporator, position: 70 mm, accuracy: 0.2 K}
  ta1: {from: thermocouples.ai2, sensor: K, role: adiabatic, position: 140 mm, accuracy: 0.2 K}
  tc1: {from: thermocouples.ai3, sensor: K, role: condenser, position: 210 mm, accuracy: 0.2 K}
  tc2: {from: thermocouples.ai4, sensor: K, role: condenser, position: 280 mm, accuracy: 0.2 K}
  water_in: {from: thermocouples.ai5, sensor: T, role: coolant_in, accuracy: 0.05 K}
  water_out: {from: thermocouples.ai6, sensor: T, role: coolant_out, accuracy: 0.05 K}
  flow:
    from: transducers.ai0
    scale: {from: [0 V, 5 V], to: [0 L/min, 0.5 L/min]}
    role: coolant_flow
    accuracy: 1 %
  volts: {from: transducers.ai1, scale: {from: [0 V, 9 V], to: [0 V, 90 V]}, accuracy: 0.2 %}
  amperes: {from: transducers.ai2, scale: {from: [0 V, 9 V], to: [0 A, 3 A]}, accuracy: 0.2 %}
  power: {volts: volts, amperes: amperes, role: heater_power}

controls:
  power: {actuator: variac, max: 100 W}
  tilt: {actuator: stage, min: -90 deg, max: 90 deg}
  coolant_temperature: {actuator: bath, min: 10 degC, max: 50 degC}

limits:
  - {role: evaporator, above: 120 degC}
  - {role: coolant_flow, below: 0.05 L/min, for: 10 s}
