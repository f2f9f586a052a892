"""A report on paper, and in a laptop's window."""

import re
import subprocess
from collections import Counter
from shutil import which

import pytest

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("demo")]


def numbers(text):
    return Counter(re.findall(r"\d+\.\d+", text))


def test_a_printed_report_holds_every_number_of_its_tables(demo, browser, tmp_path):
    if not which("pdftotext"):
        pytest.skip("needs pdftotext, of poppler-utils")
    page = browser.new_page(viewport={"width": 1280, "height": 720})
    page.goto(next(demo.glob("*.html")).as_uri())
    is_cut = (
        "[...document.querySelectorAll('.scroll')].some(e => e.scrollWidth > e.clientWidth + 1)"
    )
    assert not page.evaluate(is_cut)
    assert page.locator(".folded:visible").count() == 0
    cells = numbers(" ".join(page.locator("td").all_text_contents()))
    page.pdf(path=tmp_path / "report.pdf", prefer_css_page_size=True)
    printed = subprocess.check_output(
        ["pdftotext", "-layout", tmp_path / "report.pdf", "-"], text=True
    )
    assert (cells.total() > 500, cells - numbers(printed)) == (True, Counter())
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 900})  # A4, less its margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 688
    banner = page.locator(".simulated").first.evaluate("e => getComputedStyle(e).color")
    assert banner == "rgb(176, 0, 32)"
