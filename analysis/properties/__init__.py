"""Fluids and materials, and which suit each other."""
