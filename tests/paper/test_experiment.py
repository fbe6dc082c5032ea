import numpy as np
import pandas as pd
import pytest

from paperlib.diagnostics import held_out_mass, own_states
from paperlib.errors import InputError
from paperlib.experiment import STRATEGIES, evaluate
from paperlib.paths import estimate_chain, model_paths
from paperlib.scenario import Scenario

SMALL = Scenario().replace(paths=500, months=3)


def test_a_result_does_not_depend_on_what_else_is_run():
    alone = evaluate({"a": SMALL}, [3]).tidy
    others = {"b": SMALL.replace(cost=0.01), "c": SMALL.replace(months=2), "a": SMALL}
    among = evaluate(others, [5, 3]).tidy.query("scenario == 'a' and seed == 3")
    pd.testing.assert_frame_equal(alone, among.reset_index(drop=True), check_exact=True)


@pytest.mark.parametrize("prices", ["chain", "true"])
def test_strategies_share_their_paths(prices):
    one_bond = SMALL.replace(maturities=[5])
    found = evaluate({"": one_bond}, [0], prices=prices, strategies=STRATEGIES).mean()
    assert np.ptp(found["mean"].to_numpy()) < 1e-12
    assert found.loc[("", "dp"), "t_to_mvo"] == 0


def test_errors_over_seeds_count_the_noise_in_the_chain():
    def ratio(scenario):
        runs = evaluate({"": scenario}, range(20), strategies=["equal"])
        return runs.std_error()["mean"].item() * np.sqrt(20) / runs.mean()["std_error"].item()

    noisy = Scenario().replace(chain_paths=500)
    assert ratio(noisy) > 2
    assert 0.6 < ratio(noisy.replace(shared=True)) < 1.5


def test_an_option_that_the_chain_would_ignore_is_refused():
    with pytest.raises(InputError, match="objective.risk_aversion"):
        evaluate({"": SMALL.replace(risk_aversion=2)}, [0])


def test_held_out_mass_is_retained_mass_on_the_chains_own_paths():
    scenario = SMALL.replace(chain_paths=500, max_states=10**4, successors=4)
    chain, own = estimate_chain(scenario), model_paths(scenario, "chain").signals["yields"]
    dates = [chain.at(date) for date in range(3)]
    retained = [np.average(chain.retained_mass[d], weights=chain.visits[d]) for d in dates]
    assert np.allclose(held_out_mass(chain, own), retained)
    assert (own_states(chain, own + 50) == -1).all()
