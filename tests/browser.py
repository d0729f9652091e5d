"""A server on loopback and a real Chromium, for the tests and the benchmark."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

CHROMIUM = (
    shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
)
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]

expect.set_options(timeout=30_000)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def serving(*command, **options):
    """Run `python -m ...`. Yield its address and its process."""
    port = free_port()
    words = [sys.executable, "-m", *map(str, command), "--no-open", "--port", str(port)]
    environment = os.environ | {"SOLARA_TELEMETRY_MIXPANEL_ENABLE": "False"}
    with subprocess.Popen(words, env=environment, **options) as process:
        try:
            deadline = time.monotonic() + 120
            while not _listening(port):
                assert process.poll() is None and time.monotonic() < deadline, "no server"
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}", process
        finally:
            process.kill()


def _listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=_QUIET)


class Tab:
    """The app as a user handles it. `problems` has its JavaScript errors and outside requests."""

    def __init__(self, browser, address, width=1440, height=900):
        self.page = browser.new_page(viewport={"width": width, "height": height})
        self.problems = []
        self.page.on("pageerror", lambda error: self.problems.append(str(error)))
        self.page.on("console", lambda m: m.type == "error" and self.problems.append(m.text))
        self.page.route(lambda url: not url.startswith(address), self._refuse)
        self.page.goto(address)
        expect(self.sweeps_shown).to_have_text("0")

    def _refuse(self, route):
        self.problems.append(f"outside request: {route.request.url}")
        route.abort()

    @property
    def sweeps_shown(self):
        return self.page.locator(".kc-sweeps strong")

    def sweeps(self):
        return int(self.sweeps_shown.inner_text().replace(",", ""))

    def wait_for_sweeps(self, least):
        shown = "+document.querySelector('.kc-sweeps strong').innerText.replaceAll(',', '')"
        self.page.wait_for_function(f"{shown} >= {least}")

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def pause(self):
        self.press("Pause")
        expect(self.page.locator(".kc-metronome")).to_have_attribute("data-playing", "false")

    def type(self, label, text):
        field = self.page.get_by_label(label, exact=True)
        field.fill(text)
        field.press("Enter")

    def choose(self, control, option):
        self.page.locator(f".kc-{control} .v-select__slot").click()
        self.page.get_by_role("option", name=option, exact=True).click()

    def slide(self, control, share):
        track = self.page.locator(f".kc-{control} .v-slider")
        box = track.bounding_box()
        track.click(position={"x": 1 + share * (box["width"] - 2), "y": box["height"] / 2})

    def expect_command(self, words):
        expect(self.page.locator(".kc-command")).to_contain_text(words)
