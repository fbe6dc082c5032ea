import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bondmdp.methods.solution import solve
from bondmdp.replication.calibration import load_result
from bondmdp.replication.scorecard import cross_validated, knife_edges, starting_yields
from paperlib.experiment import evaluate
from paperlib.published import SEEDS, average_cells, cells_by_seed, table_cells
from paperlib.scenario import Scenario

RELEASED = Path(__file__).parents[1] / "released" / "ca89db9"


def test_the_papers_turnover_is_money_and_that_of_a_run_is_weights():
    cells = table_cells("trading_activity").query("cost == 0.001")
    run = evaluate({"": Scenario()}, [0], strategies=["dp"]).mean().iloc[0]
    money = [run["turnover_wealth"], 100 * run["cost_paid_wealth"]]
    assert cells_by_seed(Scenario(), [0], cells)[0].tolist() == pytest.approx(money)
    assert run["turnover"] < run["turnover_wealth"]


def test_each_cross_validated_cell_comes_from_the_fit_that_left_its_fold_out():
    unseen = cross_validated(SEEDS)
    assert len(unseen) == 153 and set(unseen["strategy"]) == {"dp"}
    for fold in load_result().folds:
        own = unseen[unseen["fold"] == fold.held_out]
        assert (own["curve"] == "mean").tolist() == [fold.held_out == "mean curve"] * len(own)
        some = own[own["statistic"] == "mean"].iloc[:2]
        again = average_cells(some, cells_by_seed(fold.winner.scenario, SEEDS, some))
        assert np.allclose(some["ours"], again["ours"])

    notebooks = pd.read_csv(RELEASED.parents[2] / "tables" / "cross_validation.csv")
    assert np.allclose(unseen["ours"], notebooks["ours"], rtol=0, atol=1e-6)
    assert unseen["knife_edge"].tolist() == notebooks["knife_edge"].tolist()


@pytest.mark.parametrize(("distance_bp", "marked"), [(0.5, True), (10, False)])
def test_a_cell_met_beside_a_bins_edge_is_marked(distance_bp, marked):
    shift = 9.8 + distance_bp / 100 - starting_yields(Scenario()).loc["inverted", "10y"]
    base = Scenario().replace(mean=np.add(Scenario().model.mean, [shift, 0, 0]))
    cells = table_cells("curve_shape").query("curve == 'inverted' and strategy == 'mvo'")
    cells = cells.assign(published=cells_by_seed(base, "0-2", cells).mean(axis=1))
    scored = average_cells(cells, cells_by_seed(base, "0-2", cells))
    assert knife_edges(base, "0-2", scored).tolist() == [marked]


@pytest.mark.parametrize("method", ["chain", "exact"])
def test_a_released_scenario_gives_the_answer_that_it_gave(method):
    then = json.loads((RELEASED / f"solve_{method}.json").read_text())
    now = solve(Scenario.load(RELEASED / "scenario.toml"), method)
    assert now["value"] == pytest.approx(then["value"], abs=1e-9)
    assert set(then) <= set(now)
    for name, statistics in then["strategies"].items():
        for key, value in statistics.items():
            assert now["strategies"][name][key] == pytest.approx(value, abs=1e-7), (name, key)
