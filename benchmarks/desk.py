"""The desk's solver: a three-bond, twelve-month, risk-averse solve in 10 s and 2 GB."""

from _timing import best_seconds, peak_mb, seconds, threads

from bondmdp.methods.desk import solve_desk
from paperlib.scenario import Scenario

SECONDS, MEGABYTES = 10, 2000


def run() -> list[dict]:
    scenario = Scenario().replace(risk_aversion=5, months=12)
    with threads(2):
        cold = seconds(lambda: solve_desk(scenario))
        (warm,) = best_seconds(lambda: solve_desk(scenario), rounds=3)
        memory = peak_mb(lambda: solve_desk(scenario))
    name = "Risk-averse solve, 3 bonds, 12 months, two threads"
    return [
        {
            "name": f"{name}: time",
            "ratio": SECONDS / cold,
            "target": 1,
            "against": f"{SECONDS} s, compiling included",
            "seconds": warm,
            "cold_seconds": cold,
        },
        {
            "name": f"{name}: memory",
            "ratio": MEGABYTES / memory,
            "target": 1,
            "against": f"{MEGABYTES / 1000:g} GB",
            "peak_mb": memory,
        },
    ]
