name: Oscillating pipe
type: oscillating
fluid: r123
container: {material: copper, outer_diameter: 2.2 mm, wall: 0.57 mm}    # a bore of 1.06 mm
lengths: {evaporator: 150 mm, adiabatic: 150 mm, condenser: 150 mm}
total_length: 15 m
