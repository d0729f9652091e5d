"""The columns of a model's DataCollector: its results, what ran, and the user's own."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ..channel.keywords import CHANNEL, RUN, SEED_KEYWORDS, is_argument
from ..channel.species import Species, stem
from ..pores.channel import Channel
from ..pores.rules.text import RuleText
from ..result import RESULT_FIELDS, ion_fields
from ..support import checks
from .run import Run

if TYPE_CHECKING:
    from .channel_model import ChannelModel

IN_FORCE, OWN_CLASSES = "in_force", "own_classes"

_TAKEN = (IN_FORCE, *SEED_KEYWORDS, "replicates", "RunId", "iteration", "Step")
_PACKAGE = __name__.partition(".")[0]


def result_fields(channel: Channel) -> tuple[str, ...]:
    declared = channel.species[len(Species) :]
    return (*RESULT_FIELDS, *(name for species in declared for name in ion_fields(stem(species))))


def reporters_of(model: "ChannelModel", run: Run) -> tuple[dict[str, Any], dict[str, Any]]:
    """The model's and the agents', as a DataCollector takes them."""
    channel = model.parameters
    # Mesa 3.4 calls a partial without the model, and a lambda could not be pickled.
    ours: dict[str, Any] = {name: [_report, [name, model]] for name in result_fields(channel)}
    ours[IN_FORCE] = [InForce.text, [InForce(run), model]]
    return (
        ours | _checked("model_reporters", run.model_reporters, channel),
        _checked("agent_reporters", run.agent_reporters, channel),
    )


class InForce:
    """JSON with a model's `keywords`, its pore's `fingerprints`, and the user's `own_classes`.

    `batch_run` records only what it was given, and this says what ran. It is collected at every
    step, so the text is kept until something in it changes.
    """

    def __init__(self, run: Run) -> None:
        self._run, self._text = run, ""
        self._state: tuple[Any, ...] = ()

    def text(self, model: "ChannelModel") -> str:
        kinds = {type(model), *model.agent_types, *self._run.classes.values()}
        own = sorted(k.__name__ for k in kinds if k.__module__.partition(".")[0] != _PACKAGE)
        held = model.result().max_occupancy
        if (state := (model.parameters, model.sweeps, model.burn_in, held, own)) != self._state:
            report = {
                "keywords": self._keywords(model),
                "fingerprints": model.parameters.fingerprints(held),
                OWN_CLASSES: ", ".join(own),
            }
            self._state, self._text = state, json.dumps(report, default=float)
        return self._text

    def _keywords(self, model: "ChannelModel") -> dict[str, Any]:
        keywords = model.parameters.settings() | {"sweeps": model.sweeps, "burn_in": model.burn_in}
        options = model.parameters.options()
        keywords |= {name: options[name] for name in self._run.typed if name in options}
        length, rule = self._run.length, self._run.typed.get("rule")
        if length.precision:
            keywords |= {"precision": length.precision, "precision_of": length.precision_of}
        if isinstance(rule, str) and (path := RuleText.parse(rule).path):
            keywords["rule"] = f"{path.as_posix()}:{keywords['rule']}"  # as an experiment names it
        return keywords


def _checked(keyword: str, reporters: Any, channel: Channel) -> dict[str, Any]:
    if reporters is None:
        return {}
    if not isinstance(reporters, Mapping):
        fix = "give a dict of reporters by name. For batch_run, put that dict in a list"
        raise checks.refuse(keyword, reporters, fix)
    for name, reporter in reporters.items():
        if name in (*_TAKEN, *result_fields(channel)) or _is_keyword(str(name), channel):
            raise checks.refuse(keyword, name, "that column is the model's own, so rename yours")
        if not (callable(reporter) or isinstance(reporter, str | list)):
            raise checks.refuse(keyword, reporter, "give a function, or an attribute's name")
    return dict(reporters)


def _is_keyword(name: str, channel: Channel) -> bool:
    """An option that was not given is the user's to report, as is a `voltage` beside a rule."""
    if row := (CHANNEL | RUN).get(name):
        return row.pore in ("", "rule", channel.kind)
    if is_argument(name):
        return name.partition("_")[0] in ("rule", channel.kind)
    return name in channel.keywords()


def _report(name: str, model: "ChannelModel") -> Any:
    return getattr(model.result(), name)
