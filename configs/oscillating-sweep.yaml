# yaml-language-server: $schema=schemas/protocol.json
name: Tilt at one evaporator temperature
hold: {te_held: 57 degC, power: 350 W}    # the most that the thermostat may use
sweep:
  tilt: [90 deg, 70 deg, 55 deg, 40 deg, 20 deg, 0 deg, -20 deg, -90 deg]
average: 5 min
