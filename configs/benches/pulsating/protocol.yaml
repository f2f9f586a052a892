name: Pulsation against power
sweep:
  power: [60 W, 120 W, 200 W]
