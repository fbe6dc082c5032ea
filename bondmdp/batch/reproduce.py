"""Executing the notebooks side by side, to make the paper's tables and figures."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

import nbformat
from tqdm import tqdm

from bondmdp._folders import make_folder
from bondmdp.batch._warm import AVAILABLE, Launcher
from bondmdp.batch.notebooks import (
    LAST_OF_THE_PAPER,
    Executed,
    all_notebooks,
    execute,
    find_notebook,
    read_notebook,
    thread_limits,
)
from paperlib._fast import threads
from paperlib._files import write_atomically
from paperlib.errors import InputError
from paperlib.scenario import Scenario
from paperlib.seeds import parse_seeds

_MAX_WORKERS = 6  # by default: each kernel holds about 400 MB


def reproduce(
    out: str | Path = "results",
    *,
    seeds: str | Iterable[int] = "0-4",
    quick: bool = False,
    only: Iterable[str] = (),
    scenario: str | Path | None = None,
    everything: bool = False,
    workers: int | None = None,
) -> dict[str, Executed]:
    """Run notebooks 01-12, or `everything`, or `only` some, and return each by name.

    Writes `tables/`, `figures/` and `executed/` under `out`. One notebook's failure does not
    stop the others: look at each result's `failure`.
    """
    sources = list(dict.fromkeys(map(find_notebook, [only] if isinstance(only, str) else only)))
    sources = sources or [
        s for s in all_notebooks() if everything or int(s.name[:2]) <= LAST_OF_THE_PAPER
    ]
    parameters = {"seeds": parse_seeds(seeds), "quick": quick}
    changed = _checked_scenario(scenario, sources) if scenario else None
    if workers is not None and workers < 1:
        raise InputError("workers: must be at least 1")
    workers = min(workers or min(threads(), _MAX_WORKERS), len(sources))
    out = make_folder(out).resolve()
    parameters["out"] = str(out)
    if changed:  # a copy, so that an edit during the run cannot reach some notebooks only
        parameters["scenario"] = str(out / "executed" / "scenario.toml")
        changed.save(out / "executed" / "scenario.toml")

    share = max(1, threads() // workers)
    launcher = Launcher(thread_limits(share)) if AVAILABLE and len(sources) > 1 else None

    def run(source: Path) -> Executed:
        done = execute(
            source.stem, read_notebook(source), parameters, threads=share, launcher=launcher
        )
        write_atomically(out / "executed" / f"{source.stem}.ipynb", nbformat.writes(done.notebook))
        return done

    pool = ThreadPoolExecutor(workers)
    try:
        # Later notebooks take longer, so starting with them leaves no core idle at the end.
        futures = {source.stem: pool.submit(run, source) for source in reversed(sources)}
        for _ in tqdm(as_completed(futures.values()), "notebooks", len(futures), unit="notebook"):
            pass
    finally:
        if launcher:
            launcher.close()
        pool.shutdown(cancel_futures=True)
    return {source.stem: futures[source.stem].result() for source in sources}


def _checked_scenario(path: str | Path, sources: list[Path]) -> Scenario:
    """Load the scenario, and refuse now one that the paper's experiments cannot vary."""
    from paperlib.experiment import require_chain_method
    from paperlib.published import cell_scenario, published

    scenario = Scenario.load(path)
    try:
        if any(int(source.name[:2]) <= LAST_OF_THE_PAPER for source in sources):
            require_chain_method(scenario)
            for cell in published().itertuples():
                cell_scenario(scenario, cell)
    except InputError as error:
        raise InputError(f"{path}: in the paper's experiments, {error}") from None
    return scenario
