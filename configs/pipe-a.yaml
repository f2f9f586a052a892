# yaml-language-server: $schema=schemas/specimen.json
# From W. Tanthapanichakoon's study of 1983, at Chulalongkorn University.
name: Pipe A
type: heat_pipe
fluid: water
charge: 1.36 g
container: {material: copper, outer_diameter: 8 mm, wall: 0.8 mm}
lengths: {evaporator: 130 mm, adiabatic: 70 mm, condenser: 100 mm}
wick:
  type: screen
  material: copper
  mesh: 100 /in
  wire_diameter: 0.114 mm    # ASSUMED: the usual wire for this mesh
  layers: 1
