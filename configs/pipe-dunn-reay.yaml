# yaml-language-server: $schema=schemas/specimen.json
# The pipe of Dunn and Reay, Heat Pipes, as Tanthapanichakoon (1983) quotes it.
name: Dunn and Reay's pipe
type: heat_pipe
fluid: water
container: {material: copper, outer_diameter: 12.75 mm, wall: 1 mm}
lengths: {evaporator: 100 mm, adiabatic: 120 mm, condenser: 100 mm}    # ASSUMED: only the sum is given
wick: {type: screen, material: stainless, mesh: 400 /in, wire_diameter: 0.025 mm, layers: 4}
