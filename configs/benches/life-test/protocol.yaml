name: A point a day
hold: {power: 15 W, power_b: 15 W, power_c: 15 W}
average: 10 min
repeat: 4                                  # a real test takes months
steps:
  - {hold: {}, for: 1 d}
  - sweep: {}
