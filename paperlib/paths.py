"""From a scenario to its chain, and to paths of the chain or of the model itself."""

import numpy as np

from paperlib.bonds import gross_returns, remaining_years
from paperlib.chain import Chain, build_chain, grow_chain
from paperlib.nelson_siegel import bond_yields, next_factors, simulate_factors
from paperlib.scenario import Scenario
from paperlib.seeds import stream
from paperlib.simulate import Paths


def _years_read(scenario: Scenario, months: int) -> np.ndarray:
    """The maturity at which the chain reads each bond's yield: (months + 1, bonds)."""
    years = remaining_years(scenario.portfolio.maturities, months)
    if scenario.chain.constant_maturity:
        years[:] = years[0]
    return years


def model_yields(scenario: Scenario, factors: np.ndarray) -> np.ndarray:
    """The yields that the scenario's chain rounds: (dates, paths, bonds), in percent."""
    return bond_yields(factors, _years_read(scenario, len(factors) - 1), scenario.model.decay)


def estimate_chain(scenario: Scenario, name: str = "chain") -> Chain:
    """Count the scenario's chain, from the named random stream.

    >>> chain = estimate_chain(Scenario().replace(months=2))
    >>> np.diff(chain.first_state).tolist()[:2]  # the start, and its likeliest successors
    [1, 25]
    """
    model, settings, months = scenario.model, scenario.chain, scenario.portfolio.months
    rng = stream(0 if settings.shared and name == "chain" else scenario.seed, name)
    if not settings.draws:
        factors = simulate_factors(model, months, settings.paths, rng)
        return build_chain(model_yields(scenario, factors), settings)
    years = _years_read(scenario, months)
    return grow_chain(
        model.start,
        lambda factors, draws: next_factors(model, factors, draws, rng),
        lambda date, factors: bond_yields(factors, years[date], model.decay),
        months,
        settings,
    )


def chain_paths(scenario: Scenario, chain: Chain, name: str = "evaluation") -> Paths:
    """Walks through a chain, at its rounded prices, from the named random stream."""
    prices = chain.prices(scenario.portfolio.maturities)
    states, returns = chain._walk(scenario.paths, stream(scenario.seed, name), prices)
    return Paths(returns, {"states": states})


def model_paths(scenario: Scenario, name: str = "evaluation") -> Paths:
    """Fresh paths of the continuous model, at true prices, from the named random stream."""
    model, portfolio = scenario.model, scenario.portfolio
    factors = simulate_factors(model, portfolio.months, scenario.paths, stream(scenario.seed, name))
    years = remaining_years(portfolio.maturities, portfolio.months)
    yields = bond_yields(factors, years, model.decay)
    seen = model_yields(scenario, factors) if scenario.chain.constant_maturity else yields
    return Paths(gross_returns(yields, portfolio.maturities), {"factors": factors, "yields": seen})
