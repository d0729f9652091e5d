"""What `solara run` serves. It runs this file as a script, hence the absolute imports."""

import os
import sys

import solara

from kchannel_abm import InputError
from kchannel_abm.viz import App
from kchannel_abm.viz.server import RULE_VARIABLE, keep_private, require_scripts

keep_private()
try:
    require_scripts()
except InputError as error:
    print(error, file=sys.stderr)


@solara.component
def Page() -> None:
    App(os.environ.get(RULE_VARIABLE))
