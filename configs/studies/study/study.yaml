type: study
name: Fluid and fill of a thermosyphon
runs: [runs]             # runs, logs with maps, folders or patterns

results:                 # the fluid's properties are at the vapour's temperature
  jakob: liquid_specific_heat * wall_difference / latent_heat
  prandtl: liquid_viscosity * liquid_specific_heat / liquid_conductivity
  kutateladze: heat / evaporator_area / latent_heat / (surface_tension * gravity * vapour_density^2 * (liquid_density - vapour_density))^0.25

figures:
  r-power: {x: power, y: resistance, by: fill, panels: fluid, where: {tilt: 90 deg}}
  r-fill: {x: fill, y: resistance, by: power, panels: fluid, where: {tilt: 90 deg}}
  ku-ja: {x: jakob, y: kutateladze, by: fluid, log: [x, y], labels: {x: Ja, y: Ku}}

tables:
  upright: {columns: [fluid, fill, power, heat, resistance], where: {tilt: 90 deg}}

fits:                    # the names under `start` are the coefficients
  flux:
    formula: kutateladze = a * jakob^b * prandtl^c
    start: {a: 0.1, b: 1, c: 0}
    band: 30 %

effects:
  r: {of: resistance, factors: [fluid, fill, tilt, power, day]}
