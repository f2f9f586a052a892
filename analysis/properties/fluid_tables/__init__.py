"""Saturation tables of the working fluids, and the script that makes them."""
