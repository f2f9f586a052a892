"""Works the setup page as a person would."""

import json
import subprocess
from contextlib import contextmanager

from harness.support import HEATRIG


@contextmanager
def serving(folder, *flags):
    """Yields the address of `heatrig setup`, and its process."""
    command = [*HEATRIG, "setup", str(folder), *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().split()[-1], process
        finally:
            process.terminate()


class Visitor:
    def __init__(self, browser, url):
        self.page, self.errors = browser.new_page(viewport={"width": 1200, "height": 900}), []
        self.page.set_default_timeout(60_000)
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.goto(url)
        self.settle()

    def settle(self):
        self.page.wait_for_selector("body[data-checked=true]")

    def press(self, text, within=None):
        (within or self.page).get_by_role("button", name=text).first.click()
        self.settle()

    def at(self, *path):
        name = json.dumps(list(map(str, path)), separators=(",", ":"))
        return self.page.locator(f"[data-path='{name}']")

    def fill(self, *path, **values):
        for key, value in values.items():
            control = self.at(*path, key).locator("input, select, textarea").first
            is_choice = control.evaluate("element => element.tagName") == "SELECT"
            control.select_option(value) if is_choice else control.fill(value)
            self.settle()

    def row(self, source):
        return self.page.locator(f"[data-source='{source}']")

    def give_role(self, source, role):
        self.row(source).get_by_label("Role").select_option(role)
        self.settle()

    def await_text(self, text, within=None):
        (within or self.page).get_by_text(text).first.wait_for()
