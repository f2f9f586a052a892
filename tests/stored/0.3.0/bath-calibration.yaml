# Name this file in a bench file as `calibration: FILE`, or give it to `--calibration`.
"te":
  polynomial: [0.1188297567, 1.001183998]
  unit: degC
  range: [20.01 degC, 80.01 degC]
  residuals: [+0.0004 K, -0.0013 K, +0.0014 K, -0.0005 K]
  accuracy: 0.004 K
  reference: {name: "reference", accuracy: 0.02 K}
  date: 2027-01-02
  simulated: true
"tc":
  polynomial: [0.2519051989, 1.000529713]
  unit: degC
  range: [20.01 degC, 80.01 degC]
  residuals: [+0.0004 K, -0.0006 K, +0.0001 K, +0.0001 K]
  accuracy: 0.0047 K
  reference: {name: "reference", accuracy: 0.02 K}
  date: 2027-01-02
  simulated: true
"water_in":
  polynomial: [-0.1771414277, 0.9987965557]
  unit: degC
  range: [20.01 degC, 80.01 degC]
  residuals: [+0.0019 K, -0.0030 K, +0.0003 K, +0.0008 K]
  accuracy: 0.0039 K
  reference: {name: "reference", accuracy: 0.02 K}
  date: 2027-01-02
  simulated: true
"water_out":
  polynomial: [0.4730983837, 1.000192184]
  unit: degC
  range: [20.01 degC, 80.01 degC]
  residuals: [+0.0004 K, -0.0007 K, +0.0001 K, +0.0001 K]
  accuracy: 0.0038 K
  reference: {name: "reference", accuracy: 0.02 K}
  date: 2027-01-02
  simulated: true
