name: Fan speed and power
sweep:
  fan: [2 V, 3.5 V, 5 V]
  power: [15 W, 30 W]
