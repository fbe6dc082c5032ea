"""The committed search, its file, and the command that makes one."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from paperlib.calibration import FIRST_GUESS, load_result, measure, near_best
from paperlib.calibration._scoring import noise_misses
from paperlib.calibration._search import FULL, QUICK
from paperlib.cli import main
from paperlib.errors import InputError
from paperlib.published import SEEDS
from paperlib.scenario import Scenario
from paperlib.seeds import parse_seeds


@pytest.fixture(scope="module")
def result():
    return load_result()


def test_the_default_scenario_is_the_one_that_the_search_chose(result):
    assert Scenario() == result.default


def test_the_winner_has_the_lowest_loss(result):
    eligible = [c for c in (*result.readings, *result.profile) if c.eligible]
    assert result.winner.scenario == min(eligible, key=lambda c: c.loss[0]).scenario
    assert result.first_guess.scenario == FIRST_GUESS


def test_the_stored_loss_is_what_the_code_gives(result):
    assert result.seeds == FULL.seeds
    measured = measure(result.winner.scenario, result.seeds["select"])
    assert measured.loss == pytest.approx(result.winner.loss[0], abs=0.05)
    assert measured.risk_aversion == result.winner.mvo_risk_aversion


@pytest.mark.parametrize("effort", [FULL, QUICK])
def test_no_seed_has_two_uses(effort):
    seeds = [*SEEDS, *(seed for text in effort.seeds.values() for seed in parse_seeds(text))]
    assert len(set(seeds)) == len(seeds)


def test_only_the_fitted_cells_decide_the_default(result):
    def with_score(**changes):
        score = result.winner.score.model_copy(update=changes)
        winner = result.winner.model_copy(update={"score": score})
        return result.model_copy(update={"winner": winner}).default

    assert with_score(cell_loss=(1e3, 0), held_out=(153, 0), total=(215, 0)) == FIRST_GUESS
    assert with_score(cell_loss=(0, 0), held_out=(0, 0), total=(0, 0)) == result.winner.scenario


def test_near_best_is_varied_and_begins_with_the_winner(result):
    scenarios = near_best()
    losses = {c.scenario: c.loss[0] for c in result.near}
    assert scenarios[0] == result.winner.scenario
    assert 8 <= len({scenario.model for scenario in scenarios}) == len(scenarios) <= 10
    assert [losses[s] for s in scenarios] == sorted(losses[s] for s in scenarios)
    assert losses[scenarios[-1]] <= result.near_loss < result.first_guess.loss[0]


def test_noise_misses_counts_pairs_of_runs():
    runs = [pd.DataFrame({"ours": [0, ours], "tolerance": 1.0}) for ours in (0, 0.5, 1.2)]
    assert noise_misses(runs)[0] == pytest.approx(1 / 3, abs=0.01)  # only the outer pair, one cell


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a calibration result"),
        ("[1]", "not a calibration result"),
        ('{"format": 2}', "too new"),
        ('{"format": 1}', "seeds: is required"),
        (None, "check the path"),
    ],
)
def test_a_bad_file_is_named(tmp_path, text, message):
    path = tmp_path / "result.json"
    if text is not None:
        path.write_text(text)
    with pytest.raises(InputError, match=f"result.json.*{message}"):
        load_result(path)


def test_the_command_writes_a_file_that_reads_back(tmp_path):
    out = tmp_path / "new" / "result.json"
    ran = CliRunner().invoke(main, ["calibrate", "--quick", "--json", "--out", str(out)])
    assert ran.exit_code == 0, ran.output
    assert json.loads(ran.stdout) == json.loads(out.read_text())
    found = load_result(out)
    assert found.winner.loss[0] < found.first_guess.loss[0]
    score = found.winner.score
    assert np.isclose(score.total[0], score.fitted[0] + score.held_out[0])


def test_the_command_refuses_a_folder_before_it_searches(tmp_path):
    ran = CliRunner().invoke(main, ["calibrate", "--out", str(tmp_path)])
    assert ran.exit_code == 2
    assert "is a folder" in ran.stderr
