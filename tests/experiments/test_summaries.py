"""Whatever rows `batch_run` gives, none is dropped and no two points are pooled."""

import io

import mesa
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from kchannel_abm import AgentModel, EventModel, InputError, Pore, RunWarning, Scheme
from kchannel_abm.experiments import plot, summarize

CELL = {"size": 3, "p_low": 0.2, "sweeps": 2000}
SEEDED = CELL | {"base_seed": 1, "replicate": range(2)}


class Bath(EventModel):
    def __init__(self, millimolar=150, **keywords):
        super().__init__(n_k=millimolar // 10, n_na=5, **keywords)


class Tagged(EventModel):
    def __init__(self, tag=None, temperature=None, **keywords):
        super().__init__(**keywords)


def batch(grid, model=EventModel, **options):
    return mesa.batch_run(model, grid, display_progress=False, **options)


def has_theory(figure):
    return any("theory" in text.get_text() for text in figure.axes[0].get_legend().get_texts())


@pytest.mark.parametrize("seeds", [{"base_seed": 1}, {}])
def test_a_subclass_s_parameter_is_part_of_the_point(seeds):
    rows = batch(CELL | seeds | {"millimolar": [50, 500]}, Bath)
    points = summarize(rows)
    assert points["millimolar"].tolist() == [50, 500]
    assert points["n_k"].tolist() == [5, 50]
    old = summarize(pd.DataFrame(rows).drop(columns="in_force"))
    assert old["n_k"].isna().all()  # the rows do not say, and the default would be wrong
    assert old["selectivity"].tolist() == approx(points["selectivity"].tolist())
    for name in "flux_k", "selectivity":
        assert points[name].tolist() == approx([row[name] for row in rows])
    figure = plot(rows)
    assert (figure.axes[0].get_xlabel(), has_theory(figure)) == ("millimolar", False)


@pytest.mark.parametrize("seeds", [{"base_seed": 1}, {}])
def test_a_subclass_s_rows_say_what_ran(seeds):
    grid = CELL | seeds | {"p_low": [0.1, 0.2]}
    plain, hidden = batch(grid), batch(grid, Bath)
    assert has_theory(plot(plain))
    assert not has_theory(plot(hidden)) and not has_theory(plot(summarize(hidden)))
    points = summarize(plain + hidden + batch(grid, Tagged))
    assert points["n_k"].tolist() == [100, 100, 15, 15, 100, 100]
    assert points["own_classes"].fillna("").tolist()[::2] == ["", "Bath", "Tagged"]


def test_a_subclass_may_choose_a_scheme_and_step_its_voltage():
    class Stepped(EventModel):
        def __init__(self, **keywords):
            super().__init__(scheme="one_site", **keywords)
            self.set_voltage(50)

    points = summarize(batch({"size": 3, "sweeps": 100, "voltage": [-80, 0]}, Stepped))
    assert points[["scheme", "voltage", "given_voltage"]].to_numpy().tolist() == [
        ["one_site", 50, -80],
        ["one_site", 50, 0],
    ]
    assert points["current"].notna().all()


def test_rows_without_the_model_s_report_still_summarise():
    rows = pd.DataFrame(batch(SEEDED | {"rule": ["basic", "capacity(2)"]}))
    for old in rows.drop(columns="in_force"), rows.assign(in_force=rows["in_force"][::2]):
        pd.testing.assert_frame_equal(summarize(old), summarize(rows))


def test_an_edited_scheme_is_not_averaged_with_its_old_self(tmp_path):
    file, scheme = tmp_path / "mine.toml", Scheme.load("one_site")
    grid = {"scheme": str(file), "size": 3, "sweeps": 100, "voltage": [0, 50]}
    file.write_text(scheme.to_toml())
    rows = batch(grid)
    assert has_theory(plot(rows)) and has_theory(plot(batch(grid | {"scheme": [scheme]})))
    file.write_text(scheme.with_parameters(on=1e8).to_toml())
    assert not has_theory(plot(rows))
    with pytest.raises(InputError, match="Two different schemes"):
        summarize(rows + batch(grid))


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("tag", [(1, 2), (1, 3)]),
        ("tag", [{"a": 1}, {"a": 2}]),
        ("tag", [np.zeros(2), np.ones(2)]),
        ("tag", [lambda: 1, lambda: 2]),
        ("tag", [None, "a"]),
        ("tag", [True, False]),
        ("temperature", [20, 37]),  # a keyword of ours, but only with a scheme
        ("released_moves", [True, False]),
        ("low_dwell", [None, 2]),
        ("n_na", [None, 2]),
        ("sweeps", [50, 1000]),
        ("burn_in", [0, 10]),
    ],
)
def test_anything_that_varies_makes_points(name, values):
    rows = batch(SEEDED | {name: values}, Tagged)
    assert summarize(rows)["replicates"].tolist() == [2, 2]
    assert len(plot(rows, x=name).axes[0].containers[0][0].get_xdata()) == 2


def test_agents_of_your_own_make_points_and_have_no_theory():
    class Mine(Pore):
        pass

    grid = SEEDED | {"n_k": 2, "sweeps": 50, "p_low": [0.1, 0.2], "pore_class": [Pore, Mine]}
    rows = batch(grid, AgentModel)
    assert summarize(rows)["pore_class"].tolist() == ["Pore", "Mine"] * 2
    assert not has_theory(plot(rows))


def test_only_a_run_s_last_row_counts_however_batches_are_joined():
    short, full = (batch(SEEDED | {"sweeps": n}, data_collection_period=1) for n in (50, 1000))
    shuffled = pd.concat(map(pd.DataFrame, (short, full))).sample(frac=1, random_state=1)
    points = summarize(shuffled).sort_values("sweeps", ignore_index=True)
    pd.testing.assert_frame_equal(points, summarize(batch(SEEDED | {"sweeps": [50, 1000]})))


def test_runs_cut_short_by_max_steps_say_how_long_they_were():
    rows = batch(SEEDED, max_steps=10)
    with pytest.warns(RunWarning, match="2 of 2 runs stopped.*max_steps") as caught:
        assert summarize(rows)["sweeps"].tolist() == [rows[0]["sweep"]] != [2000]
    assert caught[0].filename == __file__


@pytest.mark.parametrize("keyword", ["model_reporters", "agent_reporters"])
def test_a_reporter_cannot_replace_a_parameter(keyword):
    for name in "size", "p_low", "sweeps", "replicate", "rule_n", "Step", "in_force":
        with pytest.raises(InputError, match="rename yours"):
            AgentModel(**CELL, **{keyword: {name: "steps"}})
    AgentModel(**CELL, **{keyword: {"voltage": "steps"}})  # a rule has none
    with pytest.raises(InputError, match="rename yours"):
        AgentModel(scheme="one_site", size=3, **{keyword: {"voltage": "steps"}})


def test_reporters_are_averaged_and_agents_rows_count_once():
    grid = SEEDED | {"n_k": 2, "sweeps": 200}
    reporters = {
        "model_reporters": [{"twice": lambda model: 2 * model.result().mean_occupancy}],
        "agent_reporters": [{"where": "pos"}],
    }
    rows = pd.DataFrame(batch(grid | reporters, AgentModel, data_collection_period=1))
    points, plain = summarize(rows.assign(day="Monday")), summarize(batch(grid, AgentModel))
    assert points[plain.columns].equals(plain)
    assert (points["twice"][0], points["day"][0]) == (2 * plain["mean_occupancy"][0], "Monday")
    assert "where" not in points


@pytest.mark.parametrize("labels", [("wild", "mutant"), (0.5, 1.5)])
def test_a_column_that_labels_studies_keeps_them_apart(labels):
    studies = (pd.DataFrame(batch(SEEDED | {"base_seed": seed})) for seed in (1, 2))
    rows = pd.concat(one.assign(study=label) for one, label in zip(studies, labels, strict=True))
    rows["share"] = rows["flux_k"] / (rows["flux_k"] + rows["flux_na"])
    points = summarize(rows)
    assert (tuple(points["study"]), points["replicates"].tolist()) == (labels, [2, 2])
    assert points["share"][0] == approx(rows["share"].iloc[:2].mean())
    assert points["share_err"][0] == approx(rows["share"].iloc[:2].sem())
    assert plot(rows, y="share", x="study").axes[0].get_ylabel() == "share"
    assert summarize(rows.drop(columns="study"))["replicates"].tolist() == [4]


def test_an_index_is_read_rightly():
    rows = pd.DataFrame(batch(SEEDED | {"n_k": [2, 5]}))
    through_csv = pd.read_csv(io.StringIO(rows.to_csv()))
    for table in rows.set_index(["n_k", "replicate"]), rows.reset_index(), through_csv:
        pd.testing.assert_frame_equal(summarize(table), summarize(rows))


@pytest.mark.parametrize("rows", ["results/study", 5, [], [{"n_k": 1}]])
def test_other_things_are_refused(rows):
    with pytest.raises(InputError, match="runs"):
        summarize(rows)
