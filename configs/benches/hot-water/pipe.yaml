name: Copper-water pipe, 12.7 mm
container: {outer_diameter: 12.7 mm}      # geometry alone: no fluid and no wick, so no model
lengths: {evaporator: 90 mm, adiabatic: 100 mm, condenser: 110 mm}
