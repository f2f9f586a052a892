name: Level and upright, at one evaporator temperature
hold: {te_held: 57 degC, power: 350 W}    # the most that the thermostat may use
sweep:
  tilt: [90 deg, 0 deg]
average: 5 min
