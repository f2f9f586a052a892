# A block on one output of a supply, a guard heater on the second, and a fan on the third.
name: Guarded block, cooled by a fan
instruments:
  logger: {driver: keysight_34970a, address: ASRL3::INSTR}
  main: {driver: rigol_dp832, address: ASRL4::INSTR, output: 1, full_scale: 30 V, current_limit: 3 A}
  second: {driver: rigol_dp832, address: ASRL4::INSTR, output: 2, full_scale: 30 V, current_limit: 2 A}
  third: {driver: rigol_dp832, address: ASRL4::INSTR, output: 3, full_scale: 5 V, current_limit: 1 A}
channels:
  block: {from: logger.101, sensor: T, role: evaporator, accuracy: 0.2 K}
  fins: {from: logger.102, sensor: T, role: condenser, accuracy: 0.2 K}
  shield: {from: logger.103, sensor: T, accuracy: 0.2 K}
  room: {from: logger.104, sensor: T, role: ambient, accuracy: 0.5 K}
  power: {from: main.power, role: heater_power, accuracy: 0.5 %}
  guard_power: {from: second.power, accuracy: 0.5 %}
  fan_volts: {from: third.voltage}
  leak: {formula: block - shield}          # logged and drawn, like any channel
controls:
  power: {actuator: main, feedback: power, max: 80 W}
  guard: {actuator: second, feedback: shield, follow: block, max: 100 degC}    # keeps the shield as warm as the block
  fan: {actuator: third, feedback: fan_volts, max: 5 V, safe: 5 V}             # goes on cooling after a run
limits:
  - {role: evaporator, above: 110 degC}
  - {channel: shield, above: 110 degC}
results:
  to_air: {formula: (evaporator - ambient) / heater_power, unit: K/W}
