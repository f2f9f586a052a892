"""Reads every instrument on time, and wins it back after a fault."""
