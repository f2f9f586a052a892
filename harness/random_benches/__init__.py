"""Random benches, protocols and faults, so that every key is tried together with the others."""
