"""Starting Solara so that it tells nobody, and never shows a blank page without saying why."""

import gc
import json
import os
import signal
import socket
import threading
import time
import warnings
import webbrowser
from functools import cache
from urllib.request import urlopen

import solara.server.settings as server_settings
import solara.settings

from ..engines.choice import model_for
from ..engines.run import checked
from ..support.errors import InputError
from .player import Player
from .versions import require_vue_2

START_VARIABLE = "KCHANNEL_APP_START"  # the arguments of `App`, as JSON

# To listen on these is to listen on every address, but Windows cannot connect to them.
_THIS_MACHINE = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}
_FIRST_SCRIPT = "requirejs@2.3.6/require.js"  # one of those that every Solara page loads


def keep_private() -> None:
    server_settings.telemetry.mixpanel_enable = False
    server_settings.main.mode = "production"  # in development the page reports to Solara's site
    server_settings.theme.show_banner = False
    server_settings.kernel.cull_timeout = "10m"  # after which a vanished tab's model is freed


@cache
def require_scripts() -> None:
    """The page's scripts come from the assets extra, an earlier visit, or the internet."""
    cached = server_settings.assets.proxy_cache_dir / _FIRST_SCRIPT
    if cached.exists():
        return
    try:
        urlopen(solara.settings.assets.cdn + _FIRST_SCRIPT, timeout=5).close()
    except OSError:
        raise InputError(
            "The page would be blank: its scripts are not installed and cannot be downloaded. "
            "To work offline, install the assets extra (239 MB). In the checkout, run: "
            'pip install ".[assets]"'
        ) from None


def serve(host: str, port: int, open_browser: bool, start: dict[str, str | None]) -> None:
    from solara.__main__ import run

    require_vue_2()
    require_scripts()
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        with socket.create_server((host, port), family=family) as trial:
            port = trial.getsockname()[1]  # which the system picks if it was 0
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}, port {port}: {error.strerror}. Try another --port or --host."
        ) from None
    print("Loading the engines. The first time, that can take half a minute.", flush=True)
    for scheme in None, "bk":  # compiling later would hold up the first frames
        Player(model_for(*checked({"scheme": scheme, "size": 3}))).step(1)
    gc.freeze()  # searching the libraries for garbage would halt play for a quarter of a second
    os.environ[START_VARIABLE] = json.dumps(start)
    keep_private()
    warnings.filterwarnings("ignore", "Cookies with samesite")  # advice for sites behind a proxy
    words = [f"{__package__}.page", f"--host={host}", f"--port={port}", "--production"]
    words += ["--no-check-version", "--no-open"]
    if open_browser:
        threading.Thread(target=_open_when_ready, args=(host, port), daemon=True).start()
    # The server stops at Ctrl-C by itself, then passes the signal on, which would be a traceback.
    usual = signal.signal(signal.SIGINT, lambda *_: None)
    try:
        run.main(words, standalone_mode=False)
    finally:
        signal.signal(signal.SIGINT, usual)


def _open_when_ready(host: str, port: int) -> None:
    host = _THIS_MACHINE.get(host, host)
    for _ in range(600):
        try:
            socket.create_connection((host, port), timeout=1).close()
        except OSError:
            time.sleep(0.1)
        else:
            webbrowser.open(f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}")
            return
