# yaml-language-server: $schema=schemas/protocol.json
name: Performance
hold: {power: 4500 W}    # the most that the thermostat may use
sweep:
  fill: [40 %, 60 %]
  hot_speed and cold_speed: [1 m/s, 1.5 m/s, 2 m/s, 2.5 m/s]
  cold_inlet: [15 degC, 20 degC, 25 degC, 30 degC]
