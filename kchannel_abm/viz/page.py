"""What `solara run` serves. It runs this file as a script, hence the absolute imports."""

import json
import os
import sys

import solara

from .. import InputError
from . import App
from .server import START_VARIABLE, keep_private, require_scripts
from .versions import require_vue_2

keep_private()
try:
    require_vue_2()
    require_scripts()
except InputError as error:
    print(error, file=sys.stderr)


@solara.component_vue("theme.vue")
def _SystemTheme() -> None:
    pass


@solara.component
def Page() -> None:
    App(**json.loads(os.environ.get(START_VARIABLE, "{}")))
    _SystemTheme()
