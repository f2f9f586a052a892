# yaml-language-server: $schema=schemas/protocol.json
name: Reynolds ratio from 0.25 to 4
type: sequence
steps:
  - {hold: {power: 4500 W, fill: 60 %, cold_inlet: 28 degC, cold_speed: 2 m/s}, sweep: {hot_speed: [0.5 m/s, 1 m/s, 2 m/s]}}
  - {hold: {power: 4500 W, fill: 60 %, cold_inlet: 28 degC, hot_speed: 2 m/s}, sweep: {cold_speed: [1 m/s, 0.5 m/s]}}
