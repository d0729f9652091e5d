"""The page is written for Vue 2. Under Vue 3 it would load, and ignore what is typed."""

from importlib.metadata import version

from ..support.errors import InputError


def require_vue_2() -> None:
    found = {package: version(package) for package in ("ipyvue", "ipyvuetify")}
    if newer := [f"{name} {number}" for name, number in found.items() if number[:2] != "1."]:
        raise InputError(
            f"The app does not work with {' and '.join(newer)}: it would ignore your settings. "
            'Run: pip install "ipyvue<2" "ipyvuetify<2"'
        )
