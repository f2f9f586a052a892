# yaml-language-server: $schema=schemas/protocol.json
name: Burn-in, then repeats in random order
type: sequence
hold: {tilt: 45 deg}     # this, steady, average and dry_out apply to each step that has none
steps:
  - {hold: {power: 40 W}, for: 20 min}
  - operator: Check the insulation
  - repeat: 2
    steps:
      - {sweep: {power: [10 W, 25 W, 40 W]}, order: random}
