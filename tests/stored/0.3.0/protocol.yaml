hold: {tilt: 90 deg}
sweep: {power: [10 W, 15 W, 20 W]}
order: quickest
accept: [{of: resistance, max: 2 K/W}]
