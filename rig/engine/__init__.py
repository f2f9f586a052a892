"""Runs a plan on a bench."""
