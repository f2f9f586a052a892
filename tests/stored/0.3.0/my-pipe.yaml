# my-pipe.yaml
name: Screen 8 mm
fluid: water
container: {material: copper, outer_diameter: 8 mm, wall: 0.3 mm}
lengths: {evaporator: 80 mm, adiabatic: 80 mm, condenser: 90 mm}
wick: {type: screen, material: copper, mesh: 100 /in, wire_diameter: 0.1 mm, layers: 2}
