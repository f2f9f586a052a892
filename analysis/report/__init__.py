"""Reports: each is one HTML file that needs nothing else."""

from analysis.report.campaign import campaign_figures, render_campaign
from analysis.report.page import figures, render, render_sheet

__all__ = ["campaign_figures", "figures", "render", "render_campaign", "render_sheet"]
