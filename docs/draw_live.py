"""Makes docs/live.png, in a clone with the test extra: python -m docs.draw_live"""

import subprocess
from pathlib import Path

from harness.browser import chromium
from harness.support import HEATRIG, lab

FLAGS = ["bench.yaml", "angle-sweep.yaml", "--sim", "--speed", "500", "--out", "run.h5", "--live"]

with lab() as folder, chromium() as browser:
    run = subprocess.Popen([*HEATRIG, "run", *FLAGS], cwd=folder, stderr=subprocess.PIPE, text=True)
    page = browser.new_page(viewport={"width": 1200, "height": 1318})
    page.goto(run.stderr.readline().split()[-1])
    page.locator("#plan .steady").nth(11).wait_for(timeout=120_000)
    page.screenshot(path=Path(__file__).with_name("live.png"))
    run.terminate()
    run.communicate()
