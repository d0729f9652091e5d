"""Print the oldest version that pyproject.toml allows of each dependency, as pip's constraints."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + extras["dask"] + extras["lab"]:
    floor = re.match(r"([\w-]+)>=([\d.]+)", requirement)
    assert floor, f"{requirement} has no floor"
    print(f"{floor[1]}=={floor[2]}")
