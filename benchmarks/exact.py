"""The exact solver: 30 bonds over 60 months, and how its time grows with each."""

import numpy as np
from _timing import best_seconds, peak_mb, seconds, threads

from bondmdp.methods.exact import certify, solve_exact
from paperlib.scenario import Scenario

LIMIT_SECONDS, LIMIT_MB = 5, 2000
SLACK = 1.25  # twice the size may take this much more than twice the time


def ladder(bonds: int, months: int) -> Scenario:
    """Bonds of 5.5 to 30 years, each with a cost of its own, under correlated shocks."""
    return Scenario().replace(
        maturities=np.linspace(5.5, 30, bonds),
        cost=np.linspace(0.0005, 0.002, bonds),
        months=months,
        correlation=[[1, -0.4, 0.2], [-0.4, 1, 0], [0.2, 0, 1]],
    )


def run() -> list[dict]:
    large, fewer_bonds, fewer_months = ladder(30, 60), ladder(15, 60), ladder(30, 30)
    with threads(2):
        cold = seconds(lambda: solve_exact(large))
        solves = [lambda s=s: solve_exact(s) for s in (large, fewer_bonds, fewer_months)]
        taken, *halves = best_seconds(*solves, rounds=3)
        memory = peak_mb(lambda: certify(solve_exact(large)))
        (base,) = best_seconds(solve_exact)
        policy, found = solve_exact(large), []
        certifying = seconds(lambda: found.append(certify(policy)))

    rows = [
        {
            "name": "Exact solve, 30 bonds and 60 months: time",
            "against": f"a limit of {LIMIT_SECONDS} s",
            "ratio": LIMIT_SECONDS / taken,
            "seconds": taken,
            "cold_seconds": cold,
            "note": f"The base case solves exactly in {1e3 * base:.0f} ms. Certifying the large "
            f"solve takes a further {certifying:.1f} s; on a value of {policy.value:.2f}, its "
            f"bounds are {found[0].gap_bp:.1f} bp apart, with standard errors of "
            f"{1e4 * found[0].lower_bound_std_error:.1f} bp.",
        },
        {
            "name": "Exact solve, 30 bonds and 60 months: memory, certified",
            "against": f"a limit of {LIMIT_MB} MB",
            "ratio": LIMIT_MB / memory,
            "peak_mb": memory,
        },
    ]
    for what, half in zip(["15 to 30 bonds", "30 to 60 months"], halves):
        rows.append(
            {
                "name": f"Exact solve, from {what}",
                "against": f"{2 * SLACK:g} times as long",
                "ratio": 2 * SLACK * half / taken,
                "growth": taken / half,
                "note": f"From {what}, the exact solve takes {taken / half:.2f} times as long.",
            }
        )
    return [row | {"target": 1} for row in rows]
