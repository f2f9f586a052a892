"""Decides that heating must stop, and stops it."""
