"""The DataCollector's column that says what ran. `batch_run` records only what it was given."""

import json
from typing import Any

from ..pores.rules import Knock, PoreRule, PoreState, Release, Species
from ..pores.rules.identity import Answers, short
from ..pores.rules.table import FIRST_LEVELS, RuleTable
from ..pores.rules.text import BUILT_IN, RuleText

IN_FORCE, OWN_CLASSES = "in_force", "own_classes"


class InForce:
    """JSON with a model's `keywords`, its pore's `fingerprints`, and the user's `own_classes`.

    It is collected at every step, so the text is kept until something in it changes.
    """

    def __init__(self, model: Any) -> None:
        self._model, self._text = model, ""
        self._state: tuple[Any, ...] = ()
        self._answers: Answers | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_state": (), "_answers": None}  # a hash cannot be pickled

    def text(self) -> str:
        model = self._model
        classes = type(model), *model.agent_types
        state = model.parameters, model.sweeps, model.burn_in, model.result().max_occupancy, classes
        if state != self._state:
            own = (kind.__name__ for kind in classes if not kind.__module__.startswith(__package__))
            report = {
                "keywords": self._keywords(),
                "fingerprints": self._fingerprints(model.result().max_occupancy),
                OWN_CLASSES: ", ".join(sorted(own)),
            }
            self._state, self._text = state, json.dumps(report, default=float)
        return self._text

    def _keywords(self) -> dict[str, Any]:
        model = self._model
        keywords = model.parameters.settings() | {"sweeps": model.sweeps, "burn_in": model.burn_in}
        if model._goal.precision:
            keywords |= {"precision": model._goal.precision, "precision_of": model._goal.field}
        if isinstance(rule := model._given.get("rule"), str) and (
            path := RuleText.parse(rule).path
        ):
            keywords["rule"] = f"{path.as_posix()}:{keywords['rule']}"  # as a sweep names it
        return keywords

    def _fingerprints(self, held: int) -> dict[int, str]:
        """By occupancy: the one reached, and round ones at which any two runs can be compared."""
        channel = self._model.parameters
        if channel.scheme:
            return {held: short(channel.scheme.digest)}
        if type(channel.rule) in BUILT_IN.values():
            return {}
        self._answers = self._answers or Answers(_AsRun(self._model._table))
        levels = [FIRST_LEVELS]
        while levels[-1] < held:
            levels.append(2 * levels[-1])
        return {level: self._answers.fingerprint(level) for level in (held, *levels)}


class _AsRun(PoreRule):
    """A rule with the answers that its model has kept."""

    def __init__(self, table: RuleTable) -> None:
        self._table = table

    def knock(self, species: Species, pore: PoreState) -> Knock:
        return self._table.knock(species, pore.affinity, pore.held)

    def release(self, species: Species, pore: PoreState) -> Release:
        return self._table.release(species, pore.affinity, pore.held)
