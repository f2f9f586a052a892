"""Brings one quantity to its setpoint."""
