"""Talks to instruments. Nothing here knows what a heat pipe is."""
