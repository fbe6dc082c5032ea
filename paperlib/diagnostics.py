"""Measurements of a chain and of its policy that the paper reports in prose."""

import numpy as np

from paperlib.bellman import ChainPolicy
from paperlib.chain import Chain


def own_states(chain: Chain, yields: np.ndarray) -> np.ndarray:
    """The state of each of the yields (dates, paths, bonds), or -1 where its bin is not one."""
    states = np.array([chain.locate(date, rows) for date, rows in enumerate(yields)])
    in_its_bin = (chain.bins[states] == np.rint(yields / (chain.grid_bp / 100))).all(axis=2)
    return np.where(in_its_bin, states, -1)


def held_out_mass(chain: Chain, yields: np.ndarray) -> np.ndarray:
    """At each date, the share of fresh paths' moves out of the chain's states that it can make.

    This is retained mass, measured on paths that the chain was not counted from.
    """
    states, shares = own_states(chain, yields), []
    for origins, targets in zip(states, states[1:]):
        known = (origins >= 0) & (targets >= 0)
        possible = chain.transitions[origins[known], targets[known]] if known.any() else []
        starts = np.count_nonzero(origins >= 0)
        shares.append(np.count_nonzero(possible) / starts if starts else np.nan)
    return np.array(shares)


def first_step(chain: Chain, yields: np.ndarray) -> dict[str, float]:
    """The chain's first month against that of fresh paths (dates, paths, bonds).

    `bins` is how many bins those paths occupy, `mass` the share of them that the chain can
    follow, and `spread` its standard deviation over theirs, averaged over the bonds.
    """
    after = chain.at(1)
    variance = np.cov(chain.yields[after], rowvar=False, aweights=chain.mass[after], bias=True)
    true_spread = yields[1].std(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = np.sqrt(np.atleast_2d(variance).diagonal()) / true_spread
    bins = np.rint(yields[1] / (chain.grid_bp / 100))
    bins = bins[np.lexsort(bins.T)]
    return {
        "bins": 1 + int(np.diff(bins, axis=0).any(axis=1).sum()),
        "mass": float(held_out_mass(chain, yields[:2])[0]),
        "spread": float(spread.mean()) if true_spread.min() > 1e-9 else np.nan,
    }


def changed_decisions(policy: ChainPolicy, other: ChainPolicy) -> float:
    """The share of decisions after date 0 on which two policies for one chain differ.

    A decision is a previous state, a previous action, and a state that can follow.
    """
    chain, moves = policy.chain, policy.chain.transitions.tocoo()
    inner = moves.col < len(policy.q)
    before, now = moves.row[inner], moves.col[inner]
    if not len(now):
        return 0.0
    prices, shares = chain.prices(policy.portfolio.maturities), []
    for action in policy.portfolio.actions:
        drifted = np.array(action) * prices[now] / prices[before]
        drifted /= drifted.sum(axis=1, keepdims=True)
        shares.append(np.mean(policy.choose(now, drifted) != other.choose(now, drifted)))
    return float(np.mean(shares))
