"""Mesa's signal that a model has moved on. Using it lets the components work in `SolaraViz`."""

import warnings

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", ".*ComponentsView")  # Solara's remark on Mesa's own code
    from mesa.visualization.utils import force_update, update_counter

__all__ = ["force_update", "update_counter"]
