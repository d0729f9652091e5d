"""Film the app for the README: python docs/images/animate.py"""

import io
import sys
from pathlib import Path

from PIL import Image

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
from browser import Tab, chromium, serving

WIDTH, MILLISECONDS, HOLD = 840, 140, 1500
BELOW_THE_EDGE = ".kc-plots > :nth-child(n + 5), .kc-keep { visibility: hidden }"


class Camera:
    """It presses Step for each frame, so that a busy machine makes the same film."""

    def __init__(self, tab: Tab) -> None:
        self.tab, self.frames, self.durations = tab, [], []
        left, right = (tab.page.locator(name).bounding_box() for name in (".kc-stage", ".kc-plots"))
        self.view = left | {"width": right["x"] + right["width"] - left["x"]}

    def skip(self, steps: int) -> None:
        for _ in range(steps):
            before = self.tab.sweeps()
            self.tab.button("Step").dispatch_event("click")
            self.tab.wait_for_sweeps(before + 1)

    def film(self, speed: int, frames: int, steps: int = 1) -> None:
        self.tab.speed(speed)
        self.tab.slider("Speed").blur()
        for _ in range(frames):
            self.skip(steps)
            self.tab.page.wait_for_timeout(150)  # for the plots, which come after the count
            png = self.tab.page.screenshot(clip=self.view, style=BELOW_THE_EDGE)
            self.frames.append(Image.open(io.BytesIO(png)).convert("RGB"))
            self.frames[-1].thumbnail((WIDTH, WIDTH), Image.LANCZOS)
            self.durations.append(MILLISECONDS)

    def hold(self) -> None:
        self.durations[-1] = HOLD

    def save(self, path: Path) -> None:
        samples = Image.new("RGB", (WIDTH, 2 * self.frames[0].height))
        samples.paste(self.frames[len(self.frames) // 2])
        samples.paste(self.frames[-1], (0, self.frames[0].height))
        palette = samples.quantize(128, Image.Quantize.FASTOCTREE)
        first, *rest = (f.quantize(palette=palette, dither=Image.Dither.NONE) for f in self.frames)
        first.save(path, save_all=True, append_images=rest, duration=self.durations, loop=0)


if __name__ == "__main__":
    with serving("kchannel_abm", "app") as (address, _), chromium() as browser:
        tab = Tab(browser, address, query="lesson=selection&show=all")
        camera = Camera(tab)
        tab.speed(30)
        camera.skip(5)
        camera.film(1, 22)
        camera.film(3000, 8)
        camera.hold()

        tab.page.goto(f"{address}/?lesson=block&step=2&show=all")
        tab.expect_command("sodium_block")
        camera.film(1000, 10, steps=5)
        tab.type("Sodium inside (mM)", "30")
        tab.expect_command("--na-in 30")
        camera.film(1000, 14, steps=8)
        camera.hold()
    camera.save(Path(__file__).with_name("app.gif"))
