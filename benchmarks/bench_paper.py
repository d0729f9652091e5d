"""`kchannel paper` against release 0.1.0, taken from this repository: its time and its errors."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).parent.parent
RELEASE = "98793af"


def seconds(source: Path, out: Path) -> np.ndarray:
    """On the clock, and of all cores together, once a quick run has compiled the engine."""

    def paper(*flags: str) -> None:
        command = [sys.executable, "-m", "kchannel_abm", "paper", "--out", out, "--workers", "2"]
        subprocess.run([*command, *flags], cwd=source, check=True, capture_output=True)

    def now() -> np.ndarray:
        return np.array([time.perf_counter(), sum(os.times()[2:4])])

    paper("--quick")
    started = now()
    paper()
    return now() - started


def errors(out: Path) -> dict[str, pd.Series]:
    """Of the fitted numbers, and relative ones of the points that each figure draws."""
    drawn = {f.stem: pd.read_csv(f).eval("y_err / y") for f in sorted(out.glob("figure*.csv"))}
    measured = {name: error[error > 0] for name, error in drawn.items() if (error > 0).any()}
    return {"fits": pd.read_csv(out / "fits.csv")["error"]} | measured


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = folder / "release.zip"
        subprocess.run(["git", "archive", "-o", archive, RELEASE], cwd=ROOT, check=True)
        shutil.unpack_archive(archive, folder)
        old, new = seconds(folder, folder / "old"), seconds(ROOT, folder / "new")
        old_errors, new_errors = errors(folder / "old"), errors(folder / "new")
    for kind, before, after in zip(("Clock", "CPU"), old, new, strict=True):
        print(f"{kind}: {after:.1f} s against {before:.1f} s, or {after / before:.2f} (target 0.5)")
    print("Errors over the release's (target 1). One error is itself uncertain by about 12%.")
    for name, before in old_errors.items():
        logs = np.log(new_errors[name].to_numpy() / before.to_numpy())
        mean, largest = np.exp(logs.mean()), new_errors[name].max() / before.max()
        print(f"  {name:9} geometric mean of {len(logs):3}: {mean:.2f}; largest: {largest:.2f}")
