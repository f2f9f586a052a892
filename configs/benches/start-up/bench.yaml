# A loop heat pipe is judged by how it starts: how long that takes, and how far it overshoots.
name: Loop heat pipe
sample_interval: 1 s
instruments:
  logger: {driver: pico_tc08, address: any}
  supply: {driver: siglent_spd3303x, address: ASRL4::INSTR, full_scale: 30 V, current_limit: 3 A}
channels:
  body: {from: logger.1, sensor: T, role: evaporator, accuracy: 0.5 K}
  vapour_line: {from: logger.2, sensor: T, role: adiabatic, accuracy: 0.5 K}
  radiator: {from: logger.3, sensor: T, role: condenser, accuracy: 0.5 K}
  room: {from: logger.4, sensor: T, role: ambient, accuracy: 0.5 K}
  power: {from: supply.power, role: heater_power, accuracy: 1 %}
  superheat: {formula: body - vapour_line}
controls:
  power: {actuator: supply, max: 60 W}
limits:
  - {role: evaporator, above: 100 degC}
simulation: {boiling_starts: 14 W, before_boiling: 5}    # a wicked pipe that starts late stands in for it
