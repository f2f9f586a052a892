name: Source temperature, at two sinks
sweep:
  coolant_temperature: [20 degC, 30 degC]
  source: [45 degC, 55 degC, 65 degC]
