name: Cold starts at two powers
dry_out: {detect: false}                   # a late start looks like a dry-out
steps:
  - {hold: {power: 20 W}, for: 30 min}
  - {hold: {power: 0 W}, for: 30 min}
  - {hold: {power: 22 W}, for: 30 min}
