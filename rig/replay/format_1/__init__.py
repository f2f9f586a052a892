"""Captures of format 1 hold bytes and answers, so the rest is worked out from those."""
