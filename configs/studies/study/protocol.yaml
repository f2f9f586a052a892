name: Tilt and power
sweep:
  tilt: [60 deg, 90 deg]
  power: [60 W, 100 W, 140 W]
order: quickest
