# yaml-language-server: $schema=schemas/specimen.json
# An example; not a pipe that anyone has measured.
name: Thermosyphon
type: thermosyphon
fluid: water
charge: 15 g
container: {material: copper, outer_diameter: 16 mm, wall: 1 mm}
lengths: {evaporator: 200 mm, adiabatic: 100 mm, condenser: 200 mm}
