"""Problems of an exact size, which a counted chain would not have."""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from paperlib.chain import Chain
from paperlib.nelson_siegel import simulate_factors
from paperlib.paths import model_yields
from paperlib.scenario import Scenario
from paperlib.seeds import stream

TENTHS = [(i / 10, j / 10, (10 - i - j) / 10) for i in range(11) for j in range(11 - i)]  # 66


def even_chain(scenario: Scenario, states: int, successors: int) -> Chain:
    """Each date's states are draws of the model, and each leads to those nearest its forecast."""
    model, months = scenario.model, scenario.portfolio.months
    factors = simulate_factors(model, 12 + months, states, stream(0, "benchmark"))[12:]
    forecasts = model.mean + (factors - model.mean) @ model.transition.T
    columns, chances = [], []
    for date in range(months):
        tree = KDTree(factors[date + 1] / model.volatility)
        distance, nearest = tree.query(forecasts[date] / model.volatility, successors)
        density = np.exp(-(distance**2) / 2)
        columns.append(nearest + (date + 1) * states)
        chances.append(density / density.sum(axis=1, keepdims=True))
    rows = months * states
    entries = np.ravel(chances), np.ravel(columns), successors * np.arange(rows + 1)
    transitions = csr_array(entries, shape=(rows, rows + states))
    transitions.sort_indices()
    bins = np.rint(100 * model_yields(scenario, factors)).astype(int).reshape(rows + states, -1)
    mass = np.zeros(rows + states)
    mass[:states] = 1 / states
    for start in range(0, rows, states):
        mass += mass[start : start + states] @ transitions[start : start + states]
    first_state, ones = states * np.arange(months + 2), np.ones(rows)
    return Chain(1.0, bins, first_state, mass, transitions, ones, ones, 0 * ones)
