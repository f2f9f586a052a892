# yaml-language-server: $schema=schemas/protocol.json
name: Onset of boiling
type: hysteresis
hold: {power: 4500 W, fill: 60 %, hot_speed: 1.5 m/s, cold_speed: 1.5 m/s}
cycle:
  cold_inlet: [30 degC, 25 degC, 20 degC, 15 degC]
cycles: 2
