"""From a scenario to its chain, and to paths of the chain or of the model itself."""

import numpy as np

from paperlib.bonds import gross_returns, remaining_years
from paperlib.chain import Chain, build_chain
from paperlib.nelson_siegel import bond_yields, simulate_factors
from paperlib.scenario import Scenario
from paperlib.seeds import stream
from paperlib.simulate import Paths


def model_yields(scenario: Scenario, factors: np.ndarray) -> np.ndarray:
    """The yields that the scenario's chain rounds: (dates, paths, bonds), in percent."""
    years = remaining_years(scenario.portfolio.maturities, len(factors) - 1)
    if scenario.chain.constant_maturity:
        years[:] = years[0]
    return bond_yields(factors, years, scenario.model.decay)


def estimate_chain(scenario: Scenario) -> Chain:
    """Count the scenario's chain from its own stream of model paths."""
    settings = scenario.chain
    rng = stream(0 if settings.shared else scenario.seed, "chain")
    factors = simulate_factors(scenario.model, scenario.portfolio.months, settings.paths, rng)
    return build_chain(model_yields(scenario, factors), settings)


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
