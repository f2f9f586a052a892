"""The report: one HTML file that needs nothing else."""

from analysis.report.page import render

__all__ = ["render"]
