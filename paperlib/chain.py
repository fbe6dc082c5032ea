"""A time-inhomogeneous Markov chain, counted from simulated yields (the paper's section 3).

The chain knows no curve model. It takes yields in percent, shaped (dates, paths, bonds).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from paperlib._counting import count_moves, label_rows, walk
from paperlib._jit import in_parallel
from paperlib.bonds import remaining_years, zero_price
from paperlib.errors import InputError
from paperlib.scenario import ChainSettings


@dataclass(frozen=True, eq=False)
class Chain:
    """States are numbered through all dates, so that one sparse matrix holds every move.

    Attributes:
        grid_bp: The width of a bin.
        bins: Each state's yields, in grid steps: (states, bonds).
        first_state: Date t has the states from `first_state[t]` up to `first_state[t + 1]`.
        mass: The chance that the chain is in each state, at that state's date.
        transitions: Sparse probabilities, from the states before the last date to all states.
        visits: How many simulated paths each row of `transitions` was counted from.
        retained_mass: The share of those paths that truncation kept.
        redirected_mass: The share of each row that the state cap sent to a nearest survivor.
    """

    grid_bp: float
    bins: np.ndarray
    first_state: np.ndarray
    mass: np.ndarray
    transitions: csr_array
    visits: np.ndarray
    retained_mass: np.ndarray
    redirected_mass: np.ndarray

    @property
    def months(self) -> int:
        """The number of steps."""
        return len(self.first_state) - 2

    @cached_property
    def yields(self) -> np.ndarray:
        """Each state's yields in percent: (states, bonds)."""
        return self.bins * self.grid_bp / 100

    @cached_property
    def dates(self) -> np.ndarray:
        """Each state's date."""
        return np.repeat(np.arange(self.months + 1), np.diff(self.first_state))

    def at(self, date: int) -> slice:
        """The states of one date, as in `chain.yields[chain.at(2)]`."""
        if not 0 <= date <= self.months:
            raise InputError(f"date: must be from 0 to {self.months}, not {date}")
        return slice(self.first_state[date], self.first_state[date + 1])

    def matrix(self, date: int) -> csr_array:
        """The probabilities from this date's states to the next date's."""
        return self.transitions[self.at(date), self.at(date + 1)]

    def prices(self, maturities: ArrayLike) -> np.ndarray:
        """Zero-coupon prices at each state's rounded yields: (states, bonds)."""
        key = maturities if isinstance(maturities, tuple) else tuple(np.ravel(maturities))
        if key not in self._prices:
            if len(key) != self.bins.shape[1]:
                raise InputError(f"maturities: give one for each of the {self.bins.shape[1]} bonds")
            years = remaining_years(key, self.months).take(self.dates, axis=0)
            self._prices[key] = zero_price(self.yields, years)
        return self._prices[key].copy()

    @cached_property
    def _prices(self) -> dict[tuple[float, ...], np.ndarray]:
        return {}

    def locate(self, date: int, yields: ArrayLike) -> np.ndarray:
        """The state of each row of yields (paths, bonds): its bin, or the nearest survivor."""
        states = self.at(date)
        rows = np.atleast_2d(np.asarray(yields, dtype=float))
        if rows.shape[1:] != self.bins.shape[1:]:
            raise InputError(f"yields: give one for each of the {self.bins.shape[1]} bonds")
        labels, bins, _ = label_rows(rows, self.grid_bp / 100)
        return states.start + _nearest(self.bins[states], bins)[labels]

    def sample(self, paths: int, rng: np.random.Generator) -> np.ndarray:
        """Random walks through the chain, as states shaped (months + 1, paths)."""
        return self._walk(paths, rng, np.empty((len(self.mass), 0)))[0]

    def _walk(
        self, paths: int, rng: np.random.Generator, prices: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The walks, and the gross returns of `prices` (states, bonds) along them."""
        if paths < 0:
            raise InputError(f"paths: cannot be negative, as {paths} is")
        return walk(self.transitions, self.mass[self.at(0)], prices, (self.months + 1, paths), rng)


def build_chain(yields: ArrayLike, settings: ChainSettings | None = None) -> Chain:
    """Round yields (dates, paths, bonds) to a grid, and count the moves between bins.

    Date by date: each reached state keeps its most frequent successors; the likeliest of those
    become the next date's states; and a move to any other goes to its nearest survivor. Every
    state is a bin that some path was in, and that path moved on, so each has a way out.

    Ties, of frequency or of distance, go to the bin that `settings.ties` puts first. They are
    common in a small sample, so the rule moves results.
    """
    settings = settings or ChainSettings()
    yields = np.asarray(yields, dtype=float)
    if yields.ndim != 3 or len(yields) < 2 or not yields.size:
        raise InputError("yields: must be shaped (dates, paths, bonds), with two or more dates")

    binned = _bin_every_date(yields, settings)
    _, _, bins, counts = binned[0]
    alive, state_of = _cap(bins, counts, settings.max_states)
    all_bins, masses, steps = [bins[alive]], [np.bincount(state_of, counts) / counts.sum()], []
    for today, tomorrow in zip(binned, binned[1:]):
        alive, *step = _step(today, tomorrow, alive, masses[-1], settings)
        steps.append(step)
        all_bins.append(tomorrow.bins[alive])
        masses.append(np.bincount(step[1], masses[-1][step[0]] * step[2]))

    first_state = np.cumsum([0, *map(len, masses)])
    for date, step in enumerate(steps):
        step[0], step[1] = step[0] + first_state[date], step[1] + first_state[date + 1]
    rows, columns, probability, *diagnostics = map(np.concatenate, zip(*steps))
    transitions = csr_array((probability, (rows, columns)), shape=tuple(first_state[-2:]))
    return Chain(
        settings.grid_bp,
        np.concatenate(all_bins),
        first_state,
        np.concatenate(masses),
        transitions,
        *diagnostics,
    )


class _Binned(NamedTuple):
    """One date's paths on the grid. Path i is in `bins[place[labels[i]]]`."""

    labels: np.ndarray
    place: np.ndarray
    bins: np.ndarray  # of two, the earlier wins a tie
    counts: np.ndarray


def _bin_every_date(yields: np.ndarray, settings: ChainSettings) -> list[_Binned]:
    found = {}

    def bin_dates(start: int, stop: int) -> None:
        for date in range(start, stop):
            labels, bins, counts = label_rows(yields[date], settings.grid_bp / 100)
            order = np.lexsort(bins.T[::-1]) if settings.ties == "lowest" else np.arange(len(bins))
            found[date] = _Binned(labels, order.argsort(), bins[order], counts[order])

    in_parallel(bin_dates, len(yields), 2 * yields.size)
    return [found[date] for date in range(len(yields))]


def _step(
    today: _Binned, tomorrow: _Binned, alive: np.ndarray, mass: np.ndarray, settings: ChainSettings
) -> tuple[np.ndarray, ...]:
    """The moves from today's surviving bins, which have this mass, to tomorrow's.

    Returns tomorrow's surviving bins; the row, column and probability of each move; and each
    row's visits, retained mass and redirected mass.
    """
    row_of = np.full(len(today.bins), -1)
    row_of[alive] = np.arange(len(alive))
    row_of, target_of, bins = row_of[today.place], tomorrow.place, tomorrow.bins
    visits, moved = today.counts[alive], np.zeros(len(alive))
    if settings.cap_first:
        alive, state_of = _cap(bins, tomorrow.counts, settings.max_states)
        target_of = alive[state_of[tomorrow.place]]
        pruned = (target_of != tomorrow.place)[tomorrow.labels]
        moved = np.bincount(row_of[today.labels] + 1, pruned)[1:] / visits

    moves = count_moves(today.labels, tomorrow.labels, row_of, target_of)
    rows, targets, counts = _truncate(*moves, visits, settings)
    kept = np.bincount(rows, counts)
    probability = counts / kept[rows]

    arriving = np.bincount(targets, mass[rows] * probability, minlength=len(bins))
    alive, state_of = _cap(bins, arriving, settings.max_states)
    columns = state_of[targets]
    redirected = moved + np.bincount(rows, probability * (alive[columns] != targets))
    return alive, rows, columns, probability, visits, kept / visits, redirected


def _truncate(
    rows: np.ndarray,
    targets: np.ndarray,
    counts: np.ndarray,
    visits: np.ndarray,
    settings: ChainSettings,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Keep each row's most frequent moves above the minimum probability, and always its first."""
    order = np.argsort(rows << 32 | targets) if settings.ties == "lowest" else np.arange(len(rows))
    order = order[np.argsort(((rows << 32) - counts)[order], kind="stable")]
    rows, targets, counts = rows[order], targets[order], counts[order]
    rank = np.arange(len(rows)) - np.searchsorted(rows, np.arange(len(visits)))[rows]
    likely = counts / visits[rows] >= settings.min_probability
    keep = (rank == 0) | ((rank < settings.successors) & likely)
    return rows[keep], targets[keep], counts[keep]


def _cap(bins: np.ndarray, mass: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The heaviest bins, and for each bin with mass the position of its survivor among them."""
    # Rounded, so that equal masses tie whatever the order in which they were summed.
    order = np.argsort(-mass.astype(np.float32), kind="stable")[: np.count_nonzero(mass)]
    alive, pruned = np.sort(order[:most]), order[most:]
    state_of = np.full(len(bins), -1)
    state_of[alive] = np.arange(len(alive))
    if len(pruned):
        state_of[pruned] = _nearest(bins[alive], bins[pruned])
    return alive, state_of


def _nearest(survivors: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """The closest survivor to each bin; of two as close, the earlier."""
    if len(survivors) * len(bins) < 200_000:
        return cdist(bins, survivors, "sqeuclidean").argmin(axis=1)
    # Squared distances on the grid are whole numbers. A further coordinate that adds less than
    # one to them breaks ties by rank and changes nothing else.
    rank = np.sqrt(np.arange(len(survivors)) / (2 * len(survivors)))
    tree = KDTree(np.column_stack([survivors, rank]))
    return tree.query(np.column_stack([bins, np.zeros(len(bins))]))[1]
