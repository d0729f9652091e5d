"""What `solara run` serves."""

import os

import solara

from kchannel_abm.viz import App
from kchannel_abm.viz.server import RULE_VARIABLE, keep_private

keep_private()


@solara.component
def Page() -> None:
    App(os.environ.get(RULE_VARIABLE))
