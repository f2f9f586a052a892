# yaml-language-server: $schema=schemas/design.json
# The worked example of Tanthapanichakoon (1983). To rate one, give pipes a count in place of the outlet.
name: Air preheater
type: exchanger
hot:
  flow: 3600 m3/h
  density: 1.35 kg/m3
  specific_heat: 0.28 kcal/kgK
  inlet: 185 degC
  length: 1.1 m          # of each pipe, in this stream
  film: 70 kcal/m2hK     # outside the pipes
  pipe_film: 8000 kcal/m2hK
cold:
  flow: 3000 m3/h
  density: 1.29 kg/m3
  specific_heat: 0.25 kcal/kgK
  inlet: 25 degC
  outlet: 85 degC
  length: 2.9 m
  film: 25 kcal/m2hK
  pipe_film: 6500 kcal/m2hK
pipes:
  outer_diameter: 19.1 mm
  inner_diameter: 16.6 mm
  fin_area_ratio: 5
  fin_efficiency: 0.8
  wall_resistance: 0.0001 m2hK/kcal
  fouling: 0.0001 m2hK/kcal
