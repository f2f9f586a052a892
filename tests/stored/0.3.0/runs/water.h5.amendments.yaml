# Corrections to a run, which every analysis applies. Add to them with `heatrig amend`.
format: 1
run:
  file: "water.h5"
  identity: "0f94d75b9041495b"
amendments:
  - number: 1
    date: "2027-01-02 07:11+00:00"
    why: "an example"
    drop_points:
    - 2
    positions:
      te: "45 mm"
    tags:
      day: "2"
  - number: 2
    date: "2027-01-02 07:11+00:00"
    why: "an example"
    exclude:
    - tc
  - number: 3
    date: "2027-01-02 07:11+00:00"
    why: "an example"
    withdraws:
    - 2
