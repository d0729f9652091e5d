"""Film the app for the README: python docs/images/animate.py"""

import io
import sys
from pathlib import Path

from PIL import Image

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
from browser import Tab, chromium, serving

SCENES = [(0.3, 6, 0), (0.1, 56, 130), (0.5, 14, 130), (0.7, 14, 130)]  # speed, frames, ms each

if __name__ == "__main__":
    frames, durations = [], []
    with serving("kchannel_abm", "app") as (address, _), chromium() as browser:
        tab = Tab(browser, address)
        tab.page.wait_for_timeout(3000)
        left, right = (tab.page.locator(name).bounding_box() for name in (".kc-stage", ".kc-plots"))
        view = left | {"width": right["x"] + right["width"] - left["x"]}
        for speed, count, duration in SCENES:
            tab.slide("speed", speed)
            for _ in range(count):
                before = tab.sweeps()
                tab.press("Step")
                tab.wait_for_sweeps(before + 1)
                tab.page.wait_for_timeout(150)
                if duration:
                    shot = tab.page.screenshot(
                        clip=view, style=".v-ripple__container {display: none}"
                    )
                    frames.append(Image.open(io.BytesIO(shot)).convert("RGB"))
                    durations.append(duration)
    frames = [
        frame.resize((840, frame.height * 840 // frame.width), Image.LANCZOS) for frame in frames
    ]
    palette = frames[-1].quantize(64, Image.Quantize.FASTOCTREE)
    frames = [frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames]
    durations[-1] = 2000
    path = Path(__file__).with_name("app.gif")
    frames[0].save(path, save_all=True, append_images=frames[1:], duration=durations, loop=0)
