"""Makes docs/setup.png, in a clone with the test extra: python -m docs.draw_setup"""

import tempfile
from pathlib import Path

from harness.browser import chromium
from tests.rig.setup.driving import Visitor, serving

with tempfile.TemporaryDirectory() as name, serving(name, "--sim") as (url, _), chromium() as web:
    visitor = Visitor(web, url)
    page = visitor.page
    page.set_viewport_size({"width": 1100, "height": 900})
    visitor.go("Instruments")
    visitor.press("Add", page.locator("tr", has_text="logger"))
    visitor.press("Connect")
    visitor.go("Sensors")
    for number, channel, role, at in (
        (101, "te1", "evaporator", 40),
        (102, "tc1", "condenser", 200),
    ):
        visitor.give_role(f"logger.{number}", role)
        visitor.fill("bench", "channels", channel, position=f"{at} mm", accuracy="0.2 K")
    visitor.await_text("°C", visitor.row("logger.104"))
    visitor.press("Warm it", visitor.row("logger.104"))
    page.wait_for_selector(".warmed")
    page.evaluate("scrollTo(0, 0)")
    page.screenshot(path=Path(__file__).with_name("setup.png"))
