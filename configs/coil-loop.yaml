# yaml-language-server: $schema=schemas/specimen.json
# The air-to-air exchanger of a Chulalongkorn University thesis.
name: Coil-loop exchanger
type: coil_loop
fluid: r22
container: {material: copper, outer_diameter: 3/8 in, wall: 0.35 mm}    # the wall is ASSUMED
coil: {width: 60 cm, height: 40 cm, rows: 4, tubes_per_row: 24, row_pitch: 22 mm}    # so is the pitch
fins: {material: aluminium, count: 13 /in, thickness: 0.15 mm}    # and the thickness
model: {c_sf: 0.007}    # and this
