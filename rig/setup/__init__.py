"""`heatrig setup`: the workbench, one page for a lab's benches, protocols and runs."""
