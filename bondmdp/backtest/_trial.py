"""One design, walked through many markets, and pooled."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import (
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    as_completed,
)
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from bondmdp.backtest._inference import pool
from bondmdp.backtest._running import RunningBook, describe_design, usable_curves
from bondmdp.backtest.design import Design
from bondmdp.backtest.performance import Backtest
from paperlib.errors import InputError

FEWEST_MONTHS = 24  # of trading, after the training months
MAX_MARKETS = 100


@dataclass(frozen=True, eq=False)
class Trial:
    """What one design did in each market.

    Attributes:
        design: What was run.
        markets: Each market's backtest.
        left_out: The reason, for each market that has none.
    """

    design: Design
    markets: dict[str, Backtest]
    left_out: dict[str, str]

    @property
    def ledger(self) -> pd.DataFrame:
        """Every market's ledger, with a last column, `market`."""
        ledgers = [result.ledger.assign(market=name) for name, result in self.markets.items()]
        return pd.concat(ledgers, ignore_index=True)

    def by_market(self) -> pd.DataFrame:
        """A row for each market and strategy: `Backtest.performance`, and the alpha's interval."""
        return self._by_market.copy()

    def pooled(self) -> pd.DataFrame:
        """A row for each strategy. Markets count by their months; docs/trial.md has the method."""
        return self._pooled.copy()

    @cached_property
    def _by_market(self) -> pd.DataFrame:
        tables = {}
        for name, result in self.markets.items():
            alphas = result.intervals().xs("alpha_bp", level="measure")
            ends = {"alpha_low_bp": alphas["low"], "alpha_high_bp": alphas["high"]}
            tables[name] = result.performance().assign(**ends)
        return pd.concat(tables, names=["market", "strategy"])

    @cached_property
    def _pooled(self) -> pd.DataFrame:
        names, table = list(next(iter(self.markets.values())).growth), self.by_market()
        lags, rows = self.design.scenario.portfolio.months, {}
        for name in names:
            alphas = pd.DataFrame({k: run.monthly_alpha(name) for k, run in self.markets.items()})
            means = table.xs(name, level="strategy").drop(columns=["wealth", "drawdown_pct"])
            means = means.mul(alphas.count() / alphas.count().sum(), axis=0).sum(skipna=False)
            rows[name] = means.to_dict() | pool(alphas, lags, compared=len(names) - 1)
        return pd.DataFrame(rows).T.rename_axis("strategy")

    @property
    def gains(self) -> bool:
        """The outcome of the design's one test."""
        return bool(self.pooled().loc[self.design.primary, "p_gain"] < self.design.level)

    @property
    def warnings(self) -> list[str]:
        """The markets left out, and what went wrong in the others."""
        found = [f"{name} is left out: {reason}" for name, reason in self.left_out.items()]
        return found + [f"{k}: {line}" for k, run in self.markets.items() for line in run.warnings]

    @property
    def notes(self) -> list[str]:
        """The design in words."""
        start = (
            f"Each market trades from the end of its first {self.design.training_months} curves."
        )
        return [start, *describe_design(self.design, "a market's own curves")]

    def summary(self) -> dict[str, Any]:
        """What `bondmdp trial --json` prints."""
        table, pooled, design = self.by_market(), self.pooled(), self.design
        return {
            "primary": design.primary,
            "test": {
                "name": design.test,
                "level": design.level,
                "p_value": pooled.loc[design.primary, "p_gain"],
                "gains": self.gains,
            },
            "markets": [
                {
                    "name": name,
                    "from": f"{result.growth.index[0]:%Y-%m-%d}",
                    "to": f"{result.growth.index[-1]:%Y-%m-%d}",
                    "strategies": table.loc[name].to_dict("index"),
                }
                for name, result in self.markets.items()
            ],
            "pooled": pooled.to_dict("index"),
            "left_out": [{"name": name, "reason": why} for name, why in self.left_out.items()],
            "notes": self.notes,
            "warnings": self.warnings,
        }


def trial(
    markets: Mapping[str, pd.DataFrame],
    design: Design | None = None,
    *,
    workers: int = 1,
    progress: bool = False,
) -> Trial:
    """Walk a running book through each market, from the end of its training months.

    Args:
        markets: For each name, continuously compounded zero yields in percent, as dates by
            maturities in years.
        design: By default the frozen one.
        workers: Processes to use; the results are the same. With more than one, a script must call
            this under `if __name__ == "__main__":`.
        progress: Whether to show a bar, where standard error is a terminal.

    Example:
        >>> import bondmdp
        >>> from bondmdp.backtest import Design
        >>> zeros = bondmdp.read_curves(bondmdp.example("simulated_curves.csv")).zeros
        >>> design = Design.load().replace(strategies=["unchanged"])
        >>> found = trial({"long": zeros["2019":], "short": zeros["2024":]}, design)
        >>> list(found.markets), list(found.left_out), list(found.pooled().index)
        (['long'], ['short'], ['unchanged', 'ladder'])
    """
    if not 1 <= len(markets) <= MAX_MARKETS:
        raise InputError(f"give from 1 to {MAX_MARKETS} markets, not {len(markets)}")
    design = design or Design.load()
    names = list(dict.fromkeys([*design.strategies, "ladder"]))
    books, left_out = {}, {}
    followed: dict[tuple[str, str], Future] = {}
    total = len(markets) * (1 + len(names))
    with (
        _executor(min(workers, len(markets) * len(names))) as executor,
        tqdm(total=total, disable=None if progress else True, leave=False) as bar,
    ):
        opened = {key: executor.submit(_open, zeros, design) for key, zeros in markets.items()}
        for key, future in opened.items():
            try:
                books[key] = future.result()
            except InputError as error:
                left_out[key] = str(error)
            bar.update(1 if key in books else 1 + len(names))
        for name in sorted(names, key=lambda name: name != "dp"):  # the slowest first
            followed |= {(key, name): executor.submit(b.follow, name) for key, b in books.items()}
        for _ in as_completed(followed.values()):
            bar.update()
    results = {}
    for key, book in books.items():
        try:
            results[key] = book.backtest([followed[key, name].result() for name in names])
        except InputError as error:
            left_out[key] = str(error)
    if not results:
        reasons = "; ".join(f"{key}: {reason}" for key, reason in left_out.items())
        raise InputError(f"no market can be tried. {reasons}")
    return Trial(design, results, left_out)


def market_names(files: Sequence[str]) -> dict[str, str]:
    """Each market is called after its file, or its whole path where two files share a name."""
    paths, stems = [Path(file).resolve() for file in files], [Path(file).stem for file in files]
    for file, path in zip(files, paths):
        if paths.count(path) > 1:
            raise InputError(f"{file}: is given twice; name each market once")
    return {stem if stems.count(stem) == 1 else file: file for stem, file in zip(stems, files)}


def _open(zeros: pd.DataFrame, design: Design) -> RunningBook:
    months = (ends := usable_curves(zeros, design)).index.to_period("M")
    traded = months[design.training_months - 1 :]
    if (steps := traded.isin(traded + 1).sum()) < FEWEST_MONTHS:
        raise InputError(
            f"too short: it has {len(months)} usable month ends, which leave {steps} monthly "
            f"returns after {design.training_months} for training; {FEWEST_MONTHS} are needed"
        )
    return RunningBook(ends, traded[0], design)


@contextmanager
def _executor(workers: int) -> Iterator[Executor]:
    executor = (
        ProcessPoolExecutor(workers, get_context("spawn"), _one_thread)
        if workers > 1
        else ThreadPoolExecutor(1)
    )
    try:
        yield executor
    finally:
        executor.shutdown(wait=False, cancel_futures=True)


def _one_thread() -> None:
    import numba

    threadpool_limits(1)
    numba.set_num_threads(1)
