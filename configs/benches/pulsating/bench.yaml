# A pressure sensor on its own NI module is read 200 times a second, for its spectrum.
name: Pulsating pipe with a fast pressure sensor
specimen: pipe.yaml
instruments:
  logger: {driver: ni_9213, address: cDAQ1Mod1}
  fast: {driver: ni_daqmx, address: cDAQ1Mod2, rate: 200 Hz}
  weather: {driver: arduino, address: COM7, rate: 0.1 Hz}
  supply: {driver: chroma_61600, address: ASRL4::INSTR, full_scale: 220 V, current_limit: 3 A}
channels:
  te: {from: logger.ai0, sensor: K, role: evaporator, accuracy: 0.2 K}
  tc: {from: logger.ai1, sensor: K, role: condenser, accuracy: 0.2 K}
  water_in: {from: logger.ai2, sensor: T, role: coolant_in, accuracy: 0.05 K}
  water_out: {from: logger.ai3, sensor: T, role: coolant_out, accuracy: 0.05 K}
  pressure: {from: fast.ai0, scale: {from: [0 V, 10 V], to: [0 bar, 10 bar]}, accuracy: 0.5 %}
  room: {from: weather.1, unit: degC, role: ambient, accuracy: 0.5 K}
  flow: {value: 12 g/s, role: coolant_flow, accuracy: 1 %}
  tilt: {value: 90 deg, role: tilt}
  power: {from: supply.power, role: heater_power, accuracy: 0.5 %}
controls:
  power: {actuator: supply, max: 400 W}
limits:
  - {role: evaporator, above: 120 degC}
simulation: {heater_capacity: 600 J/K, wall_capacity: 400 J/K, heater_contact: 0.01 K/W, jacket_contact: 0.08 K/W}
