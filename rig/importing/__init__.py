"""Reads other loggers' files as runs."""
