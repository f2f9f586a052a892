name: Power through the bar
sweep:
  power: [10 W, 20 W, 30 W, 40 W]
