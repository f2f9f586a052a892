"""Instruments that speak text, and that a few lines describe in place of a class."""
