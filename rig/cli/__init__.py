"""The heatrig command."""
