"""One short pass through every part. CI runs it on the oldest dependencies too, and on Mesa 3.4."""

import mesa
import pandas as pd
import pytest
from pytest import approx

from harness import Z_LIMIT, measure, worst_z
from kchannel_abm import AgentModel, EventModel, ephys, theory
from kchannel_abm.experiments import load, plot, summarize, sweep

TINY = {"size": 3, "n_k": 2, "n_na": 1, "p_low": 0.2}


def test_an_engine_steps_and_meets_the_exact_chain(engine):
    model = engine(**TINY, sweeps=20_000, burn_in=100, rng=1)
    model.step()
    assert worst_z(model.run(), vars(theory.exact_chain(**TINY))) < Z_LIMIT
    assert len(model.datacollector.get_model_vars_dataframe()) == 100


def test_a_scheme_meets_its_theory():
    channel = {"scheme": "one_site", "size": 21, "voltage": 100}
    expected = {"flux_k": theory.predict(**channel).flux_k.value}
    assert worst_z(measure(EventModel, 10**6, **channel), expected) < Z_LIMIT


def test_batch_run():
    grid = {"p_low": [0.01, 0.1], "sweeps": 1e5, "base_seed": 42, "replicate": range(2)}
    rows = mesa.batch_run(EventModel, grid, display_progress=False)
    assert [row["sweep"] for row in rows] == [10**5] * 4
    assert len(summarize(rows)) == 2


@pytest.mark.parametrize(("period", "sweeps"), [(-1, [30]), (1, [10, 20, 30])])
def test_batch_run_gives_each_row_once_with_its_own_agents(period, sweeps):
    grid = TINY | {"sweeps": 30, "sweeps_per_step": 10}
    grid["agent_reporters"] = [{"seen_at": lambda agent: agent.model.sweep}]
    rows = mesa.batch_run(AgentModel, grid, data_collection_period=period, display_progress=False)
    assert [(row["sweep"], row["seen_at"]) for row in rows] == [
        (sweep, sweep) for sweep in sweeps for _agent in range(4)
    ]


def test_a_workbook_is_swept_stored_and_drawn(tmp_path):
    pd.DataFrame(TINY | {"p_low": [0.1, 0.5]}).to_excel(tmp_path / "plan.xlsx", index=False)
    rows = sweep(tmp_path / "plan.xlsx", tmp_path / "out", sweeps=1000, workers=2, progress=False)
    assert load(tmp_path / "out")["exits_k"].tolist() == rows["exits_k"].tolist()
    plot(rows).savefig(tmp_path / "plot.pdf")


def test_dask():
    distributed = pytest.importorskip("distributed")
    grid = TINY | {"p_low": [0.1, 0.5], "sweeps": 1000, "seed": 1}
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        far = sweep(grid, client=client, progress=False)
    assert far["exits_k"].tolist() == sweep(grid, workers=1, progress=False)["exits_k"].tolist()


def test_the_bench():
    record = ephys.clamp([(0, 0.1)], scheme="hodgkin_huxley", ions=False, rng=1)
    assert record.dwells["duration"].sum() == approx(0.1)
    openings = ephys.dwell_distribution("open", scheme="hodgkin_huxley")
    assert openings["tau"].item() == approx(4.50707e-3, rel=1e-5)
