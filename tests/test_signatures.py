"""Every public name shows its arguments, and says what it takes and gives."""

import ast
import doctest
import inspect
import pydoc
import re
from dataclasses import fields, is_dataclass, make_dataclass
from importlib import import_module

import pytest

from harness import PUBLIC, ROOT, python
from kchannel_abm import AgentModel, EventModel, InputError, NumpyModel, signatures, simulate
from kchannel_abm.channel.keywords import KEYWORDS
from kchannel_abm.theory import predict


def is_ours(thing):
    return (getattr(thing, "__module__", None) or "").startswith("kchannel_abm")


def is_method(member):
    return inspect.isfunction(member) or inspect.ismethod(member)


def public():
    """Functions, classes, and the methods that we wrote for those."""
    found = {}
    for module in map(import_module, PUBLIC):
        for name in module.__all__:
            thing = getattr(module, name)
            found[name] = thing = getattr(thing, "f", thing)  # Solara wraps a component
            members = inspect.getmembers(thing, is_method) if inspect.isclass(thing) else ()
            for own, member in members:
                if is_ours(member) and not own.startswith("_") and not own.endswith("_agent"):
                    found[member.__qualname__] = member
    return found


THINGS = public()
MAIN = [
    *("simulate", "AgentModel", "NumpyModel", "EventModel", "PoreRule", "Pore", "SweepScheduler"),
    *("Scheme", "predict", "sweep", "summarize", "iv_curve", "clamp", "fit", "dwell_distribution"),
    *("mean_response", "idealise", "fit_dwells"),
]
each = pytest.mark.parametrize("name", THINGS)


def docstring(thing):
    """As it was written. A dataclass makes one up from its signature, which does not count."""
    text = vars(thing).get("__doc__") if inspect.isclass(thing) else thing.__doc__
    return "" if not text or text.startswith(f"{thing.__name__}(") else inspect.cleandoc(text)


def described(text):
    """The names that its sections have an entry for."""
    entries = re.findall(r"^ {4}([\w*, ]+):", text, re.MULTILINE)
    return {name.strip("* ") for entry in entries for name in entry.split(",")}


def test_a_dataclass_s_automatic_docstring_does_not_count():
    assert not docstring(make_dataclass("Bare", ["x"]))


@each
def test_a_docstring_says_what_it_takes_and_returns(name):
    thing = THINGS[name]
    text = docstring(thing)
    assert text
    if inspect.isclass(thing):
        if is_dataclass(thing):
            assert all(
                re.search(rf"\b{f.name.removesuffix('_err')}\b", text) or f.name[0] == "_"
                for f in fields(thing)
            )
            return
        thing = thing.__init__
        if not is_ours(thing):
            return
        text += "\n" + docstring(thing)
    signature = inspect.signature(thing)
    named = {p.name for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD}
    assert named - {"self", "cls"} <= described(text)
    if signature.return_annotation not in (None, "None", signature.empty):
        assert "\nReturns:\n" in text


@each
def test_keywords_are_typed_and_shown(name):
    thing = THINGS[name].__init__ if inspect.isclass(THINGS[name]) else THINGS[name]
    if not is_ours(thing) or name.endswith("with_parameters"):  # its names are the scheme's
        return
    if rest := inspect.getfullargspec(inspect.unwrap(thing)).varkw:
        assert str(thing.__annotations__[rest]).startswith(("typing.Unpack[", "*"))
        listed = signatures.keywords_in(thing)
        assert listed and set(listed) <= inspect.signature(thing).parameters.keys()
        assert "\nRaises:\n" in thing.__doc__


@pytest.mark.parametrize("thing", [simulate, predict, AgentModel, NumpyModel, EventModel])
def test_help_has_every_keyword_with_its_unit_and_default(thing):
    text = " ".join(pydoc.render_doc(thing, renderer=pydoc.plaintext).replace("|", "").split())
    for name, row in KEYWORDS.items():
        assert name in inspect.signature(thing).parameters
        assert f"{name}: {row.described}" in text


def test_the_types_are_in_step_with_the_table():
    """An editor shows the text under each field."""
    texts = {}
    for kind in ast.parse(inspect.getsource(signatures)).body:
        body = kind.body if isinstance(kind, ast.ClassDef) else []
        for line, below in zip(body, body[1:], strict=False):  # noqa: RUF007
            if isinstance(line, ast.AnnAssign):
                texts[line.target.id] = " ".join(below.value.value.split()).lower()
    names = *KEYWORDS, *signatures.OTHERS.keys() & texts.keys()
    assert texts == {name: f"{signatures.description(name).lower()}." for name in names}


@pytest.mark.parametrize("name", MAIN)
def test_the_main_names_have_an_example(name):
    assert "\nExample:\n" in docstring(THINGS[name])


@pytest.mark.long
@pytest.mark.parametrize("name", [name for name in THINGS if ">>>" in docstring(THINGS[name])])
def test_an_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing = THINGS[name]
    home, owner = import_module(thing.__module__), thing.__qualname__.split(".")[0]
    names = {owner: getattr(home, owner)}
    test = doctest.DocTestParser().get_doctest(docstring(thing), names, name, None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert tried and not failed


@pytest.mark.long
def test_mypy_sees_the_keywords(tmp_path):
    lines = [
        "from kchannel_abm import EventModel, simulate",
        "simulate(p_low=0.1, sweeps=1e7, voltage='-80 mV', seed=1)",
        "simulate(p_lo=0.1)",
        "EventModel(p_low='high')",
    ]
    (tmp_path / "mine.py").write_text("\n".join(lines))
    done = python("-m", "mypy", tmp_path / "mine.py", cwd=ROOT)
    assert re.findall(r"mine\.py:(\d): error", done.stdout) == ["3", "4"]


def test_a_seed_goes_by_either_name_but_a_model_has_only_rng():
    cell = {"size": 3, "sweeps": 100}
    assert simulate(**cell, seed=7) == simulate(**cell, rng=7)
    with pytest.raises(InputError, match="seed or rng"):
        simulate(**cell, seed=7, rng=7)
    with pytest.raises(InputError, match="give the seed as rng"):
        EventModel(seed=7)
    for name in "simulate", "sweep", "iv_curve", "clamp", "fit", "reproduce", "check_rule":
        assert {"seed", "rng"} <= inspect.signature(THINGS[name]).parameters.keys()


def test_theory_refuses_a_bad_keyword_of_the_run():
    assert predict(sweeps=1e7, seed=1, engine="numpy") == predict()
    with pytest.raises(InputError, match="sweeps='banana'"):
        predict(sweeps="banana")
