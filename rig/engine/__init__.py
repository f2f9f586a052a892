"""Carries out a plan's steps, sample by sample. It knows no kind of specimen."""
