name: Oscillating pipe
type: oscillating
fluid: r123
container: {material: copper, outer_diameter: 2.2 mm, wall: 0.57 mm}    # a bore of 1.06 mm
lengths: {evaporator: 100 mm, adiabatic: 100 mm, condenser: 100 mm}
total_length: 15 m
