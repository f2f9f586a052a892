# From W. Tanthapanichakoon's study of 1983, at Chulalongkorn University.
name: Pipe B
type: heat_pipe
fluid: water
charge: 1.47 g
container: {material: copper, outer_diameter: 8 mm, wall: 0.8 mm}
lengths: {evaporator: 90 mm, adiabatic: 100 mm, condenser: 110 mm}
wick: {type: screen, material: brass, mesh: 150 /in, wire_diameter: 0.066 mm, layers: 3}
model: {thin_wall: false, wick_factor: 1}    # optional; these are the defaults
