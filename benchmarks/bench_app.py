"""The app in a real browser: frames a second, how soon Pause answers, and memory in a long play."""

import subprocess
import sys
import time
from pathlib import Path

import psutil

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from browser import Tab, chromium, serving

# Counts the browser's paints in which the cell or its patch clamp has changed.
COUNT_FRAMES = """seconds => new Promise(done => {
    const scene = document.querySelector('.kc-stage'), end = performance.now() + 1000 * seconds
    let changed = false, frames = 0
    new MutationObserver(() => changed = true)
        .observe(scene, {subtree: true, childList: true, attributes: true})
    const paint = now => {
        frames += changed
        changed = false
        now < end ? requestAnimationFrame(paint) : done(frames / seconds)
    }
    requestAnimationFrame(paint)
})"""


def measure(tab: Tab, name: str) -> None:
    tab.press("Play")
    tab.page.wait_for_timeout(3000)
    rate = tab.page.evaluate(COUNT_FRAMES, 6)
    started = time.perf_counter()
    tab.page.get_by_role("button", name="Pause").dispatch_event("click")
    tab.page.wait_for_function("document.querySelector('.kc-metronome').dataset.playing == 'false'")
    print(f"{name:46}{rate:5.1f} frames/s   Pause in {time.perf_counter() - started:.2f} s")


if __name__ == "__main__":
    app = serving("kchannel_abm", "app", stdout=subprocess.DEVNULL)
    with app as (address, server), chromium() as browser:
        tab = Tab(browser, address)
        for preset, ions in ("Physiological cell", "200"), ("Crowded cell", "20,000"):
            tab.press(preset)
            for speed, share in ("1 sweep a frame", 0.1), ("top speed", 1):
                tab.slide("speed", share)
                measure(tab, f"numpy, {ions} ions, {speed}")
        for engine in "agents", "events", "numpy":
            tab.choose("engine", engine)
            if engine != "numpy":
                measure(tab, f"{engine}, 20,000 ions, top speed")
        tab.press("Play")
        sizes = []
        for _ in range(5):
            tab.page.wait_for_timeout(20_000)
            sizes.append(f"{psutil.Process(server.pid).memory_info().rss / 1e6:.0f}")
        print("Server memory every 20 s of play:", ", ".join(sizes), "MB")
        assert not tab.problems, tab.problems
