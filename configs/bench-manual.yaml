# yaml-language-server: $schema=schemas/bench.json
# A hand-turned variac, a protractor and a rotameter. heatrig logs, asks, and sounds the alarm,
# but cannot turn the heater off: stay with this bench.
name: Hand-worked bench
specimen: pipe-b.yaml

instruments:
  logger: {driver: keithley_2700, address: COM3}
  wattmeter: {driver: gwinstek_gpm8213, address: COM4}
  hand: {driver: manual}

channels:
  te1: {from: logger.101, sensor: K, role: evaporator, position: 20 mm, accuracy: 0.2 K}
  te2: {from: logger.102, sensor: K, role: evaporator, position: 70 mm, accuracy: 0.2 K}
  tc1: {from: logger.103, sensor: K, role: condenser, position: 210 mm, accuracy: 0.2 K}
  tc2: {from: logger.104, sensor: K, role: condenser, position: 280 mm, accuracy: 0.2 K}
  water_in: {from: logger.105, sensor: pt100, role: coolant_in, accuracy: 0.05 K}
  water_out: {from: logger.106, sensor: pt100, role: coolant_out, accuracy: 0.05 K}
  flow: {from: hand, unit: L/min, role: coolant_flow, accuracy: 3 %}
  power: {from: wattmeter.power, role: heater_power, accuracy: 0.2 %}

controls:
  power: {actuator: hand, max: 100 W}
  tilt: {actuator: hand, min: -90 deg, max: 90 deg, accuracy: 0.5 deg}

limits:
  - {role: evaporator, above: 120 degC}

simulation:
  # What the simulated operator types at the first prompts; after these, the truth.
  answers: ["0.181", "", ""]
  # Nothing regulates this power, so it settles only on steady mains: use a stabiliser.
  mains_drift: 0.1 %
