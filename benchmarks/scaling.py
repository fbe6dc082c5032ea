"""At ten times the paths, states or months, time and memory may grow twelve times at most."""

from _instances import TENTHS, even_chain
from _timing import Work, best_seconds, peak_mb

from paperlib.bellman import solve_chain
from paperlib.experiment import evaluate
from paperlib.scenario import Scenario

MOST = 12


def _experiment(scenario: Scenario) -> Work:
    return lambda: evaluate({"": scenario}, [0])


def _paths(paths: int) -> Work:
    return _experiment(Scenario(paths=paths).replace(chain_paths=paths))


def _states(states: int) -> Work:
    scenario = Scenario().replace(actions=TENTHS)
    chain = even_chain(scenario, states, 100)
    return lambda: solve_chain(chain, scenario.portfolio)


def _months(months: int) -> Work:
    return _experiment(Scenario().replace(months=months, maturities=(12, 15, 20)))


def _ten_times(work: Work) -> Work:
    """As long a run as the large one, since a short one is likelier to find the machine quiet."""

    def repeat() -> None:
        for _ in range(10):
            work()

    return repeat


def run() -> list[dict]:
    rows = []
    for what, make, size in [
        ("paths", _paths, 100_000),
        ("states", _states, 2000),
        ("months", _months, 12),
    ]:
        small, large = make(size), make(10 * size)
        times = best_seconds(_ten_times(small), large)
        times[0] /= 10
        peaks = peak_mb(small), peak_mb(large)
        time, memory = times[1] / times[0], peaks[1] / peaks[0]
        rows.append(
            {"name": f"{10 * size:,} {what}: {time:.1f}x the time, {memory:.1f}x the memory"}
            | {"against": f"{size:,} {what}, times {MOST}"}
            | {"ratio": MOST / max(time, memory), "target": 1}
            | {"seconds": times[1], "peer_seconds": times[0]}
            | {"peak_mb": peaks[1], "peer_peak_mb": peaks[0]}
        )
    rows[0]["note"] = (
        "Growth in paths and in months is that of one seed's whole experiment: counting, solving "
        "and three strategies. Growth in states is that of a solve with 100 successors and 66 "
        "actions."
    )
    return rows
