"""Reads and validates the files that describe a bench, a specimen and a protocol."""
