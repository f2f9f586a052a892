type: study
name: Bore and length of six oscillating pipes
runs: [runs]

figures:
  flux-bore: {x: inner_diameter, y: flux, by: evaporator_length, panels: tilt}
  flux-length: {x: evaporator_length, y: flux, by: inner_diameter, panels: tilt}

tables:
  flux: {columns: [inner_diameter, evaporator_length, tilt, heat, flux, kutateladze]}

fits:
  upright:
    formula: kutateladze = a * (inner_diameter / total_length)^b * (evaporator_length / total_length)^c
    start: {a: 0.001, b: 0, c: 0}
    where: {tilt: 90 deg}
    band: 10 %
