"""Draws the README's picture from a demo run: python docs/draw_demo.py heatrig-demo/run.h5"""

import sys
from pathlib import Path

from analysis.report import comparison, style
from rig.archive.loading import AnalysisRequest

with style.paper():
    figure = comparison.limits(AnalysisRequest((Path(sys.argv[1]),)).analyze())
    assert figure
    style.finish(figure, is_simulated=True)
    figure.savefig(Path(__file__).with_name("demo.png"), dpi=120)
