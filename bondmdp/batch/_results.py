"""`results.csv` and `summary.csv`, streamed in one fixed order so that their bytes are fixed."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

import pandas as pd
from scipy.special import stdtrit

from bondmdp.batch._folder import Folder
from bondmdp.batch._grid import as_text, points
from paperlib._files import write_atomically
from paperlib.tables import to_csv

_RESULTS = ("seed", "strategy", "statistic", "value")
_SUMMARY = ("strategy", "statistic", "seeds", "mean", "std_dev", "std_error", "ci_low", "ci_high")


class _Moments:
    """A running mean and variance (Welford's method), of the finite values."""

    def __init__(self) -> None:
        self.n, self.mean, self._squares = 0, 0.0, 0.0

    def add(self, value: float) -> None:
        if math.isfinite(value):
            self.n += 1
            step = value - self.mean
            self.mean += step / self.n
            self._squares += step * (value - self.mean)

    def cells(self) -> str:
        """The count, mean, standard deviation and error, and Student's 95% interval."""
        numbers = [self.mean] if self.n else []
        if self.n > 1:
            deviation = math.sqrt(self._squares / (self.n - 1))
            error = deviation / math.sqrt(self.n)
            margin = float(stdtrit(self.n - 1, 0.975)) * error
            numbers += [deviation, error, self.mean - margin, self.mean + margin]
        return ",".join([str(self.n), *map(repr, numbers), *[""] * (5 - len(numbers))])


def write_results(folder: Folder, seeds: list[int]) -> None:
    """Write both files for the rising `seeds`: by point, then seed, strategy and statistic."""
    axes = folder.manifest["grid"]
    summary = [_cells(*axes, *_SUMMARY) + "\n"]

    def results() -> Iterator[str]:
        yield _cells(*axes, *_RESULTS) + "\n"
        for number, point in enumerate(points(axes)):
            keys = _cells(*map(as_text, point.values())) + "," if point else ""
            moments: dict[tuple[str, str], _Moments] = defaultdict(_Moments)
            for seed, rows in folder.rows(number, seeds):
                for strategy, statistic, value in rows:
                    moments[strategy, statistic].add(float(value or "nan"))
                yield "".join(f"{keys}{seed},{_cells(a, b)},{value}\n" for a, b, value in rows)
            summary.extend(f"{keys}{_cells(*k)},{moments[k].cells()}\n" for k in sorted(moments))

    write_atomically(folder.path / "results.csv", results())
    write_atomically(folder.path / "summary.csv", summary)


@lru_cache(maxsize=100_000)
def _cells(*texts: str) -> str:
    """Text as part of a CSV line: quoted where it must be, and never a spreadsheet formula."""
    return to_csv(pd.DataFrame([texts], dtype=object)).partition("\n")[2].removesuffix("\n")
