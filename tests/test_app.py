"""The app in a real Chromium."""

import json
import os
import shlex
import signal
import subprocess

import pandas as pd
import pytest
from playwright.sync_api import expect

from browser import CHROMIUM, Tab, chromium, serving
from harness import ROOT
from kchannel_abm import NumpyModel, Species

pytestmark = pytest.mark.skipif(not (CHROMIUM or os.environ.get("CI")), reason="install Chromium")


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    log = tmp_path_factory.mktemp("app") / "log"
    with log.open("w") as file:
        with serving("kchannel_abm", "app", cwd=log.parent, stderr=file) as served:
            yield served
        assert "Traceback" not in log.read_text()


@pytest.fixture
def open_tab(browser):
    tabs = []
    yield lambda *where: tabs.append(Tab(browser, *where)) or tabs[-1]
    for tab in tabs:
        tab.page.close()
        assert tab.problems == []


@pytest.fixture
def tab(open_tab, server):
    return open_tab(server[0])


def drawn_ions(tab, species):
    return tab.page.locator(f".kc-ions-{species}").get_attribute("d").count("M")


def test_step_play_pause_and_download(tab, kchannel):
    assert drawn_ions(tab, "Na") == 20
    tab.press("Step")
    expect(tab.sweeps_shown).to_have_text("1")
    tab.speed(100)
    tab.press("Play")
    tab.wait_for_sweeps(3000)
    tab.pause()
    sweeps = tab.sweeps()

    model = NumpyModel(size=9, n_k=20, p_low=0.1, burn_in=200, rng=1)
    model.advance(sweeps)
    result = model.result()
    expect(tab.page.locator(".kc-tile-sweeps")).to_contain_text(
        f"{result.exits_k:,} K and {result.exits_na:,} Na"
    )
    assert drawn_ions(tab, "K") == len(model.positions(Species.K))
    assert tab.page.locator(".kc-spark").count() > 0
    assert tab.page.locator(".kc-bound").count() == len(model.bound)
    tab.page.wait_for_function(
        "document.querySelector('.kc-dots.kc-curve').getAttribute('d').split('M').length == 11"
    )
    assert tab.page.locator(".kc-dots.kc-live").get_attribute("d").count("M") == 1

    with tab.page.expect_download() as download:
        tab.press("Download CSV")
    last = pd.read_csv(download.value.path()).iloc[-1]
    assert (last["sweep"], last["exits_k"], last["size"]) == (sweeps, result.exits_k, 9)
    command = shlex.split(tab.page.locator(".kc-command").inner_text())
    assert json.loads(kchannel(*command[1:], "--json").out)["exits_k"] == result.exits_k
    tab.page.get_by_text("The same in Python").click()
    names = {}
    exec(tab.page.locator(".kc-python").text_content(), names)
    assert names["result"] == result


def test_ctrl_c_stops_a_playing_server_quietly(browser):
    with serving("kchannel_abm", "app", stderr=subprocess.PIPE, text=True) as (address, process):
        tab = Tab(browser, address)
        tab.press("Play")
        tab.wait_for_sweeps(3)
        process.send_signal(signal.SIGINT)
        said = process.communicate(timeout=60)[1]
        tab.page.close()
    assert (process.returncode, said) == (0, "")


@pytest.mark.parametrize(("page", "after_a_step"), [("app.py", "1"), ("mesa_page.py", "5")])
def test_the_pages_for_solara_run(open_tab, page, after_a_step):
    command = "solara", "run", ROOT / "visualization" / page, "--host=127.0.0.1"
    with serving(
        *command, "--production", "--no-check-version", stderr=subprocess.DEVNULL
    ) as served:
        tab = open_tab(served[0])
        for _ in range(2):
            tab.page.get_by_role("button", name="Step").click()
            expect(tab.sweeps_shown).to_have_text(after_a_step)
            tab.page.get_by_role("button", name="Reset").click()
            expect(tab.sweeps_shown).to_have_text("0")
        assert drawn_ions(tab, "Na") in (20, 30)
        tab.page.close()
