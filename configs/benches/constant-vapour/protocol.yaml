name: The most heat at a vapour temperature of 50 degC
hold: {vapour: 50 degC}
search: {from: 15 W, to: 80 W, resolution: 4 W}
