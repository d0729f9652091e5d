"""The whole app: solara run visualization/app.py"""

from kchannel_abm.viz.page import Page

__all__ = ["Page"]
