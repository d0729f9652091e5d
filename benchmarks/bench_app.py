"""The app in a real browser: frames a second, how soon Pause answers, and memory in a long play.

The baseline is the same browser redrawing a trivial picture, which shows how busy the machine is.
"""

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
    "NumPy, 200 ions, top speed": f"{PAPER}&n_k=100&n_na=100&speed=1e9",
    "NumPy, 20,000 ions, top speed": f"{CROWD}&speed=1e9",
    "events, 20,000 ions, top speed": f"{CROWD}&speed=1e9&engine=events",
    "agents, 2,000 ions, top speed": f"{PAPER}&n_k=1000&n_na=1000&speed=1e9&engine=agents",
    "agents, 20,000 ions": f"{CROWD}&engine=agents",
    "sodium block, with its ions": "lesson=block",
    "Hodgkin and Huxley's gate": "lesson=openings",
}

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
    rate = tab.page.evaluate(COUNT_FRAMES, [".kc-patch", SECONDS])
    cost = (sum(server.cpu_times()[:2]) - before) / (rate * SECONDS)
    started = time.perf_counter()
    tab.button("Pause").dispatch_event("click")
    tab.page.wait_for_function("document.querySelector('.kc-metronome').dataset.playing == 'false'")
    return rate, cost, time.perf_counter() - started


if __name__ == "__main__":
    app = serving("kchannel_abm", "app", stdout=subprocess.DEVNULL)
    with app as (address, process), chromium() as browser:
        server, page = psutil.Process(process.pid), browser.new_page()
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
        if "--memory" in sys.argv:
            tab, sizes = Tab(browser, address, query="lesson=openings"), []
            tab.press("Play")
            for _ in range(5):
                tab.page.wait_for_timeout(20_000)
                sizes.append(f"{server.memory_info().rss / 1e6:.0f}")
            print("Server memory every 20 s of play:", ", ".join(sizes), "MB")
