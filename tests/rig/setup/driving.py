"""Works the workbench as a person would."""

import json
import subprocess
from contextlib import contextmanager, suppress

import psutil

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


@contextmanager
def ending_the_run_in(folder):
    """The page's run outlives it, and is known by its log."""
    try:
        yield
    finally:
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if str((folder / "run-001.log").resolve()) in process.cmdline():
                    process.terminate()


class Visitor:
    def __init__(self, browser, url, size=(1200, 900), **options):
        viewport = dict(zip(("width", "height"), size, strict=True))
        self.page, self.errors = browser.new_page(viewport=viewport, **options), []
        self.page.set_default_timeout(60_000)
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("dialog", lambda dialog: dialog.accept())
        self.page.goto(url)
        self.settle()

    def settle(self):
        self.page.wait_for_selector("body[data-checked=true], dialog[open]")

    def reload(self):
        self.page.reload()
        self.settle()

    def go(self, view):
        self.page.locator("nav a", has_text=view).click()
        self.page.locator("nav a[aria-current]", has_text=view).wait_for()

    def button(self, text, within=None):
        return (within or self.page).get_by_role("button", name=text).first

    def press(self, text, within=None):
        with self._telling_what_is_shown():
            self.button(text, within).click()
        self.settle()

    def at(self, *path):
        name = json.dumps(list(map(str, path)), separators=(",", ":"))
        return self.page.locator(f"[data-path='{name}']")

    def control(self, *path):
        return self.at(*path).locator("input, select, textarea").first

    def fill(self, *path, **values):
        for key, value in values.items():
            control = self.control(*path, key)
            is_choice = control.evaluate("element => element.tagName") == "SELECT"
            control.select_option(value) if is_choice else control.fill(value)
            self.settle()

    def type(self, control, text):
        """Key by key, and slowly enough for the page to answer in between."""
        control.focus()
        if control.evaluate("element => element.tagName") != "SELECT":
            self.page.keyboard.press("Control+A")
            self.page.keyboard.press("Delete")
            self.settle()
        self.page.keyboard.type(text, delay=90)
        self.settle()

    def open_file(self, kind, name):
        self.page.locator("summary", has_text=f"{kind}: ").click()
        self.press(name, self.page.locator(".menu"))

    def row(self, source):
        return self.page.locator(f"[data-source='{source}']")

    def give_role(self, source, role):
        self.row(source).get_by_label("Role").select_option(role)
        self.settle()

    def await_text(self, text, within=None):
        with self._telling_what_is_shown():
            (within or self.page).get_by_text(text).first.wait_for()

    @contextmanager
    def _telling_what_is_shown(self):
        try:
            yield
        except Exception as error:
            error.add_note(" | ".join(f.inner_text("body")[:1500] for f in self.page.frames))
            raise
