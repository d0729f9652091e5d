"""A server on loopback and a real Chromium, for the tests and the benchmark."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from kchannel_abm.viz.session import SPEEDS

PATIENCE = 90_000  # ms, for a loaded machine
CHROMIUM = (
    shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
)
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
_QUIET.append("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")

expect.set_options(timeout=PATIENCE)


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
            deadline = time.monotonic() + 300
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
    """One window, so that its tabs share a cache."""
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=_QUIET).new_context()


class Tab:
    """The app as a user handles it. `problems` has its JavaScript errors and outside requests."""

    def __init__(self, browser, address, width=1440, height=900, query="", dark=False):
        self.page, self._address = browser.new_page(), address
        self.page.set_viewport_size({"width": width, "height": height})
        self.page.emulate_media(color_scheme="dark" if dark else "light")
        self.page.set_default_timeout(PATIENCE)
        self.problems = []
        self.page.on("pageerror", lambda error: self.problems.append(str(error)))
        self.page.on("console", lambda m: m.type == "error" and self.problems.append(m.text))
        self.page.on("request", self._note)
        self.page.goto(f"{address}/?{query}" if query else address)
        expect(self.sweeps_shown).to_have_text("0")

    def _note(self, request):
        if not request.url.removeprefix("blob:").startswith((self._address, "data:")):
            self.problems.append(f"outside request: {request.url}")

    @property
    def sweeps_shown(self):
        return self.page.locator(".kc-tile-sweeps strong")

    def sweeps(self):
        return int(self.sweeps_shown.inner_text().replace(",", ""))

    def wait_for_sweeps(self, least):
        shown = "+document.querySelector('.kc-tile-sweeps strong').innerText.replaceAll(',', '')"
        self.page.wait_for_function(f"{shown} >= {least}", polling=100)

    def result(self, name, part="strong"):
        """A tile's value and its error, which is 0 if none is shown."""
        text = self.page.locator(f".kc-tile-{name} {part}").inner_text()
        numbers = re.findall(r"-?\d[\d.]*", text.replace("−", "-").replace(",", ""))
        value, error, *_ = *map(float, numbers or ["nan"]), 0
        return value, error

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def press(self, name):
        self.button(name).click()

    def pause(self):
        """It has paused once the command names the sweeps that are shown."""
        self.press("Pause")
        expect(self.button("Play")).to_be_visible()
        sweeps = "document.querySelector('.kc-tile-sweeps strong').innerText.replaceAll(',', '')"
        command = "document.querySelector('.kc-command').innerText"
        named = f"{command}.endsWith('--sweeps ' + (+{sweeps} || 10000))"
        self.page.wait_for_function(named, polling=100)

    def type(self, label, text):
        field = self.page.get_by_role("textbox", name=label, exact=True)
        field.fill(text)
        field.press("Enter")

    def choose(self, label, option):
        self.page.get_by_role("combobox", name=label, exact=True).select_option(label=option)

    def slider(self, label):
        return self.page.get_by_role("slider", name=label)

    def speed(self, sweeps):
        self.slider("Speed").fill(str(SPEEDS.index(sweeps)))
        self.expect_link(f"speed={sweeps}(&|$)")

    def download(self, name):
        with self.page.expect_download() as download:
            self.press(name)
        return download.value.path()

    def expect_text(self, selector, words):
        expect(self.page.locator(selector)).to_contain_text(words)

    def expect_command(self, words):
        self.expect_text(".kc-command", words)

    def expect_link(self, pattern):
        expect(self.page).to_have_url(re.compile(pattern))
