# yaml-language-server: $schema=schemas/design.json
# The worked example of S. W. Chi, Heat Pipe Theory and Practice (1976).
name: Chi's duty
type: heat_pipe
power: 29.3 W
temperature: 478 K
tilt: -3.583 deg         # the evaporator is 3 in above the condenser
outer_diameter: 0.75 in
lengths: {evaporator: 2 ft, adiabatic: 0 ft, condenser: 2 ft}
material: copper
strength: 124 MPa
