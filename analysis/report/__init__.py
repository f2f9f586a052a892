"""Figures, tables and words. Each report is one HTML file that needs nothing else."""
