# yaml-language-server: $schema=schemas/map.json
# For pipe-b-measured.csv: two points measured by W. Tanthapanichakoon (1983).
rows: points             # each row is one steady point; the default is samples
specimen: pipe-b.yaml
columns: {tilt: Tilt, heater_power: Power, evaporator: [Te], condenser: [Tc]}
