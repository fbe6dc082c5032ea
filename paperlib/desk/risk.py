"""Power utility, and measures of the risk in a sample of terminal wealth."""

import numpy as np

from paperlib.metrics import std_error


def utility(wealth: np.ndarray, risk_aversion: float) -> np.ndarray:
    """W^(1 - gamma) / (1 - gamma), or log W at gamma = 1."""
    power = 1 - risk_aversion
    if abs(power) < 1e-6:
        return np.log(wealth)
    return wealth if power == 1 else np.exp(np.minimum(power * np.log(wealth), 700)) / power


def sure_wealth(mean_utility: np.ndarray, risk_aversion: float) -> np.ndarray:
    """The wealth with this utility: the inverse of `utility`."""
    power = 1 - risk_aversion
    if abs(power) < 1e-6:
        return np.exp(mean_utility)
    if power == 1:
        return mean_utility
    return np.exp(np.log(np.maximum(power * mean_utility, 1e-300)) / power)


def certainty_equivalent(wealth: np.ndarray, risk_aversion: float) -> tuple[float, float]:
    """The sure wealth that is as good as this sample, and its standard error."""
    return from_utilities(utility(wealth, risk_aversion), risk_aversion)


def certainty_gap(
    wealth: np.ndarray, benchmark: np.ndarray, risk_aversion: float
) -> tuple[float, float]:
    """The lead in certainty equivalent over a benchmark on the same paths, and its error."""
    ours, theirs = (certainty_equivalent(one, risk_aversion)[0] for one in (wealth, benchmark))
    moves = utility(wealth, risk_aversion) * ours**risk_aversion
    moves = moves - utility(benchmark, risk_aversion) * theirs**risk_aversion
    return ours - theirs, std_error(moves)


def from_utilities(utilities: np.ndarray, risk_aversion: float) -> tuple[float, float]:
    """The certainty equivalent of a sample of utilities, and its error by the delta method."""
    sure = float(sure_wealth(utilities.mean(), risk_aversion))
    return sure, std_error(utilities * sure**risk_aversion)


def expected_shortfall(wealth: np.ndarray, level: float = 0.05) -> float:
    """Mean wealth on the worst share `level` of the paths. Like Q5, higher is better."""
    worst = np.clip(level * len(wealth) - np.arange(len(wealth)), 0, 1)
    return float(np.average(np.sort(wealth), weights=worst))


def penalised_wealth(wealth: np.ndarray, drawdown_penalty: float) -> np.ndarray:
    """Terminal wealth, docked each month by penalty / 12 times log(peak / wealth).

    This is what a policy with a drawdown penalty takes the utility of. `wealth` is (dates, paths).
    """
    depth = np.log(np.maximum.accumulate(wealth) / wealth)
    return wealth[-1] * np.exp(-drawdown_penalty / 12 * depth.sum(axis=0))
