type: study
runs: [runs]
results:
  jakob: liquid_specific_heat * wall_difference / latent_heat
figures:
  r-power: {x: power, y: resistance, by: fluid}
tables:
  all: {columns: [fluid, power, resistance, jakob]}
fits:
  flat: {formula: resistance = a, start: {a: 1 K/W}}
effects:
  r: {of: resistance, factors: [fluid, power]}
