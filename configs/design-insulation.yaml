# yaml-language-server: $schema=schemas/design.json
name: A metre of lagged steel pipe
type: insulation
inside: 120 degC
outside: 30 degC
walls:                   # side by side; a flat one has an area in place of diameter and length
  - inner_diameter: 4 cm
    length: 1 m
    inner_film: 300 W/m2K
    layers:
      - {thickness: 5 mm, conductivity: 43 W/m/K}
      - {thickness: 3 cm, conductivity: 0.04 W/m/K}
    outer_film: 60 W/m2K
