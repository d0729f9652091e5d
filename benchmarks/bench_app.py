"""The app in a real browser: frames a second, and the speed of each tab in a class.

The baseline for frames is the same browser redrawing a trivial picture, which shows how busy the
machine is. The baseline for a class is one tab alone. Flags: --frames, --tabs, --memory.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

import psutil

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from browser import Tab, chromium, serving

TARGET = 25  # frames a second
SECONDS = 6
PAPER = "rule=basic&size=101&p_low=0.01&burn_in=0"
CROWD = f"{PAPER}&n_k=10000&n_na=10000"
CASES = {  # links
    "the first lesson": "lesson=selection",
    "the first lesson, with all": "lesson=selection&show=all",
    "NumPy, 200 ions, top speed": f"{PAPER}&n_k=100&n_na=100&speed=1e9",
    "NumPy, 20,000 ions, top speed": f"{CROWD}&speed=1e9",
    "events, 20,000 ions, top speed": f"{CROWD}&speed=1e9&engine=events",
    "agents, 2,000 ions, top speed": f"{PAPER}&n_k=1000&n_na=1000&speed=1e9&engine=agents",
    "agents, 20,000 ions": f"{CROWD}&engine=agents",
    "sodium block, with its ions": "lesson=block&show=all",
    "two ions on both sides": "scheme=mole_fraction&rb_in=50&outside=diffusing&speed=300",
    "a gate of parts": "scheme=squid&speed=3e6",
}

CLASSES = 4, 12  # with n tabs, the target for each is 1 / 2n of the speed alone

# Counts the browser's paints in which a part of the page has changed.
COUNT_FRAMES = """([selector, seconds]) => new Promise(done => {
    const end = performance.now() + 1000 * seconds
    let changed = false, frames = 0
    new MutationObserver(() => changed = true).observe(
        document.querySelector(selector), {subtree: true, childList: true, attributes: true})
    const paint = now => {
        frames += changed
        changed = false
        now < end ? requestAnimationFrame(paint) : done(frames / seconds)
    }
    requestAnimationFrame(paint)
})"""
TRIVIAL = "<p id=p><script>(function f(t) { p.innerText = t; requestAnimationFrame(f) })()</script>"


def measure(tab: Tab, server: psutil.Process) -> tuple[float, float, float]:
    """Frames a second, the server's CPU seconds for each, and the seconds until Pause answers."""
    tab.press("Play")
    tab.page.wait_for_timeout(2000)
    before = sum(server.cpu_times()[:2])
    rate = tab.page.evaluate(COUNT_FRAMES, [".kc-scene", SECONDS])
    cost = (sum(server.cpu_times()[:2]) - before) / (rate * SECONDS)
    started = time.perf_counter()
    tab.button("Pause").dispatch_event("click")
    tab.page.wait_for_function("document.querySelector('.kc-metronome').dataset.playing == 'false'")
    return rate, cost, time.perf_counter() - started


def frames(browser, address: str, server: psutil.Process) -> None:
    page = browser.new_page()
    page.set_content(TRIVIAL)
    baseline = page.evaluate(COUNT_FRAMES, ["#p", 2])
    page.close()
    print(f"{'baseline':32}{baseline:5.1f} frames/s; the target is {TARGET / 60:.2f} of it")
    for name, query in CASES.items():
        tab = Tab(browser, address, query=query)
        rate, cost, pause = measure(tab, server)
        print(
            f"{name:32}{rate:5.1f} frames/s, {rate / baseline:.2f} of the baseline; "
            f"server {1000 * cost:.0f} ms a frame; Pause in {pause:.2f} s"
        )
        assert not tab.problems, tab.problems
        tab.page.close()


def speeds(tabs: list[Tab]) -> list[float]:
    """The sweeps a second of each, while they all play."""
    for tab in tabs:
        tab.button("Play").dispatch_event("click")
    tabs[0].page.wait_for_timeout(2000)
    starts = [(tab.sweeps(), time.perf_counter()) for tab in tabs]
    tabs[0].page.wait_for_timeout(2000 * SECONDS)
    ends = [(tab.sweeps(), time.perf_counter()) for tab in tabs]
    for tab in tabs:
        tab.button("Pause").dispatch_event("click")
    return [
        (end[0] - start[0]) / (end[1] - start[1]) for start, end in zip(starts, ends, strict=True)
    ]


def a_class(browser, address: str) -> None:
    tabs = [Tab(browser, address, query="lesson=places") for _ in range(max(CLASSES))]
    (alone,) = speeds(tabs[:1])
    print(f"{'one tab':32}{alone:6,.0f} sweeps/s")
    for count in CLASSES:
        each = speeds(tabs[:count])
        print(
            f"{f'{count} tabs':32}{min(each):6,.0f} to {max(each):,.0f} sweeps/s; the slowest has "
            f"{min(each) / alone:.3f} of the speed alone, and the target is {1 / (2 * count):.3f}"
        )
    for tab in tabs:
        tab.page.close()


def memory(browser, address: str, server: psutil.Process) -> None:
    tab, sizes = Tab(browser, address, query="lesson=openings&show=all"), []
    tab.press("Play")
    for _ in range(5):
        tab.page.wait_for_timeout(20_000)
        sizes.append(f"{server.memory_info().rss / 1e6:.0f}")
    print("Server memory every 20 s of play:", ", ".join(sizes), "MB")


if __name__ == "__main__":
    parts = sys.argv[1:] or ["--frames", "--tabs"]
    app = serving("kchannel_abm", "app", stdout=subprocess.DEVNULL)
    with app as (address, process), chromium() as browser:
        server = psutil.Process(process.pid)
        if "--frames" in parts:
            frames(browser, address, server)
        if "--tabs" in parts:
            a_class(browser, address)
        if "--memory" in parts:
            memory(browser, address, server)
    print(f"Load: {psutil.getloadavg()[0]:.1f} on {os.cpu_count()} cores")
