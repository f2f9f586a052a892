# yaml-language-server: $schema=schemas/protocol.json
name: Power and tilt
sweep:
  tilt: [90 deg, 60 deg]
  power: [60 W, 120 W, 200 W, 300 W]
