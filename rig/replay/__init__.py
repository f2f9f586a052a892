"""Plays a capture back through the drivers. It uses none of the engine's judgement."""
