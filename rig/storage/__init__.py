"""Run files: a journal while running, HDF5 afterwards."""
