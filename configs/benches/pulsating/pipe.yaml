# One of the closed-end pipes of a Thai study that applies the correlations of Rittidech et al.
name: Closed-end oscillating pipe
type: oscillating
fluid: r123
container: {material: copper, outer_diameter: 2.2 mm, wall: 0.57 mm}    # a bore of 1.06 mm; the wall is ASSUMED
lengths: {evaporator: 50 mm, adiabatic: 50 mm, condenser: 50 mm}
total_length: 15 m
model: {area: inner_wall}    # of the flux: inner_wall, outer_wall or bore
charge: 50 %                 # of the whole capillary
