"""What the tests and the benchmarks share: plants, random cases, and ways to drive heatrig."""
