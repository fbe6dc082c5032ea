"""One decision: plan each month's weights as a quadratic programme, and take the first.

    maximise   sum over months t of   returns[t] . x[t]  -  cost . a[t]  -  impact . a[t]^2
               - risk_aversion / 2 * ( |sum over t of exposure[t]' x[t]|^2 + |own_risk * x|^2 )

The weights x[t] are long-only and sum to 1, and a[t] is the size of each trade. Between months,
payments move into cash, the last holding. Prices' drift is left to the next decision.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import clarabel
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array

from paperlib.errors import InputError, RunError

_BP = 1e4  # the objective's unit, so that the solver's tolerances are far below any that matters
_LEAST_COST = 1e-7  # of two plans that are as good, the one that trades less wins
_BREACH = 1.0  # the charge for each unit by which a limit is missed, where it may be
_DUST = 2e-6  # a weight or a trade this small is the solver's rounding


class Limit(NamedTuple):
    """`low <= rows @ weights <= high` after each trade, as for a duration or each weight.

    `rows` is (count, holdings) or (months, count, holdings), and the bounds broadcast to
    (months, count). With `on_trades`, the rows multiply the sizes of the trades.
    """

    name: str
    rows: np.ndarray
    low: ArrayLike = -np.inf
    high: ArrayLike = np.inf
    on_trades: bool = False


class Plan(NamedTuple):
    """The best plan. Its first row of weights is the decision.

    Attributes:
        weights: After each month's trade: (months, holdings).
        value: The objective: about the log of a certainty equivalent.
        slopes: What a little more of each holding before today's trade adds to the value, but
            for a constant.
    """

    weights: np.ndarray
    value: float
    slopes: np.ndarray


class Conflict(InputError):
    """No trade today meets the limits. Dropping any one of those named would do."""


@dataclass(frozen=True, eq=False)
class Planner:
    """The programme's fixed part. Call it with returns and holdings, as often as wanted.

    Arrays for each holding broadcast to (months, holdings). Rates are fractions.

    Attributes:
        exposure: Each month's return's response to independent shocks of unit variance:
            (months, holdings, shocks). Months that share a shock are correlated.
        risk_aversion: As in power utility.
        cost: Lost on each sale and each purchase.
        impact: Trading a share a also costs impact * a^2.
        own_risk: The standard deviation of a return that is each holding's alone.
        paid: The share of a holding that is paid into cash by the month's end.
        limits: Today they hold, or there is a `Conflict`. A later month that cannot meet one
            comes as near as it can.
        may_buy: Whether each holding may be bought.
        may_sell: Whether it may be sold. A locked holding may be neither.

    Example:
        >>> planner = Planner(np.array([[[0.1], [0.0]]]), risk_aversion=2, cost=[0.001, 0])
        >>> planner([[0.011, 0.0]], held=[0, 1]).weights.round(3).tolist()  # 0.01 / (2 * 0.1^2)
        [[0.5, 0.5]]
    """

    exposure: np.ndarray
    _: KW_ONLY
    risk_aversion: float = 0.0
    cost: ArrayLike = 0.0
    impact: ArrayLike = 0.0
    own_risk: ArrayLike = 0.0
    paid: ArrayLike = 0.0
    limits: Sequence[Limit] = ()
    may_buy: ArrayLike = True
    may_sell: ArrayLike = True

    def __call__(self, returns: ArrayLike, held: ArrayLike, strict: bool = True) -> Plan:
        """The best plan for expected net `returns` (months, holdings), from the weights `held`.

        Unless `strict`, today's limits too are only met as nearly as they can be.
        """
        returns, held = np.asarray(returns, dtype=float), np.asarray(held, dtype=float)
        if returns.shape != self.exposure.shape[:2] or held.shape != returns.shape[1:]:
            raise InputError(f"returns: give {self.exposure.shape[:2]}, and a weight for each")
        if not np.isfinite(returns.sum() + held.sum()):
            raise InputError("returns and weights must be finite")
        found = self._programme.solve(returns, held)
        if found is None and not strict:
            found = self._lenient.solve(returns, held)
        if found is None:
            raise self._conflict(returns, held)
        return found

    @cached_property
    def _programme(self) -> "_Programme":
        return _Programme(self, hard_today=True)

    @cached_property
    def _lenient(self) -> "_Programme":
        return _Programme(self, hard_today=False)

    def _conflict(self, returns: np.ndarray, held: np.ndarray) -> Exception:
        """Drop each limit in turn, for good if the rest still conflict."""

        def fails(planner: Planner) -> bool:
            return planner._programme.solve(returns, held) is None

        rest = self
        for limit in self.limits:
            fewer = replace(rest, limits=[one for one in rest.limits if one is not limit])
            rest = fewer if fails(fewer) else rest
        names = list(dict.fromkeys(limit.name for limit in rest.limits))
        if not names:
            return RunError("the optimiser found no plan; check that the weights sum to 1")
        if not fails(replace(rest, may_buy=True, may_sell=True)):
            names.append("the holdings that are locked or cannot be bought")
        if len(names) == 1:
            return Conflict(f"{names[0]}: no mix of these holdings meets it; loosen it")
        listed = f"{', '.join(names[:-1])} and {names[-1]}"
        return Conflict(f"{listed} conflict: no trade meets them together; loosen one")


class _Programme:
    """A planner as Clarabel's matrices. Each call changes only the vectors."""

    def __init__(self, planner: Planner, hard_today: bool) -> None:
        months, holdings, shocks = planner.exposure.shape
        shocks *= planner.risk_aversion > 0

        def each(values: ArrayLike) -> np.ndarray:
            return np.zeros((months, holdings), np.asarray(values).dtype) + values

        # The variables: weights, sizes of trades, exposures to each shock, and missed limits.
        x, size = np.arange(2 * months * holdings).reshape(2, months, holdings)
        risk = 2 * x.size + np.arange(shocks)
        rows, paid = _Rows(2 * x.size + shocks), each(planner.paid)[:-1, :-1]

        rows.add(rows.new(np.ones(months))[:, None], x, 1.0)
        total = rows.new(np.zeros(shocks))
        rows.add(total, x[:, :, None], 100 * planner.exposure[:, :, :shocks])
        rows.add(total, risk, -1.0)
        equalities = rows.count

        rows.add(rows.new(np.zeros(x.shape)), x, -1.0)
        self._today = []
        for sign, allowed in ((1.0, planner.may_buy), (-1.0, planner.may_sell)):
            trade = rows.new(np.zeros(x.shape))  # sign * (after - before) <= size, or else <= 0
            rows.add(trade, x, sign)
            rows.add(trade[1:], x[:-1], -sign * np.column_stack([1 - paid, np.ones(months - 1)]))
            rows.add(trade[1:, -1:], x[:-1, :-1], -sign * paid)
            rows.add(trade, size, -1.0 * each(allowed))
            self._today.append(trade[0])
        barred = ~(each(planner.may_buy) & each(planner.may_sell))
        rows.add(rows.new(np.zeros(barred.sum())), size[barred], -1.0)
        for limit in planner.limits:
            rows.limit(limit, size if limit.on_trades else x, hard_today)

        curvature, self._slope = np.zeros((2, rows.width))
        curvature[x] = _BP * planner.risk_aversion * each(planner.own_risk) ** 2
        curvature[size], curvature[risk] = 2 * _BP * each(planner.impact), planner.risk_aversion
        self._slope[size] = _BP * np.maximum(each(planner.cost), _LEAST_COST)
        self._slope[2 * x.size + shocks :] = _BP * _BREACH
        places = np.arange(rows.width + 1)
        self._curvature = csc_array((curvature, places[:-1], places))
        self._matrix, self._bounds = rows.matrix(), np.concatenate(rows.bounds)
        self._cones = [
            clarabel.ZeroConeT(equalities),
            clarabel.NonnegativeConeT(rows.count - equalities),
        ]
        self._solver: Any = None

    def solve(self, returns: np.ndarray, held: np.ndarray) -> Plan | None:
        """None if no plan meets the limits."""
        (buys, sells), slope, bounds = self._today, self._slope, self._bounds
        slope[: returns.size] = -_BP * returns.ravel()
        bounds[buys], bounds[sells] = held, -held
        if self._solver is None:
            settings = clarabel.DefaultSettings()
            settings.verbose = settings.presolve_enable = settings.equilibrate_enable = False
            settings.iterative_refinement_enable = False
            settings.direct_solve_method = "qdldl"
            problem = self._curvature, slope, self._matrix, bounds, self._cones
            self._solver = clarabel.DefaultSolver(*problem, settings)
        else:
            self._solver.update(q=slope.tolist(), b=bounds.tolist())
        found = self._solver.solve()
        if "Solved" not in str(found.status):
            return None
        weights, prices = np.reshape(found.x[: returns.size], returns.shape), np.array(found.z)
        weights[0] = _tidy(weights[0], held)
        return Plan(weights, -found.obj_val / _BP, (prices[buys] - prices[sells]) / _BP)


class _Rows:
    """Constraints, gathered as the entries of a sparse matrix and a bound for each row."""

    def __init__(self, width: int) -> None:
        self.width, self.count = width, 0
        self.bounds: list[np.ndarray] = []
        self._entries: list[list[np.ndarray]] = []

    def new(self, bounds: np.ndarray) -> np.ndarray:
        """The numbers of new rows, shaped like their bounds."""
        self.bounds.append(bounds.ravel())
        self.count += bounds.size
        return np.arange(self.count - bounds.size, self.count).reshape(bounds.shape)

    def add(self, rows: np.ndarray, columns: np.ndarray, values: ArrayLike) -> None:
        self._entries.append([part.ravel() for part in np.broadcast_arrays(rows, columns, values)])

    def limit(self, limit: Limit, columns: np.ndarray, hard_today: bool) -> None:
        shape = len(columns), limit.rows.shape[-2]
        rows = np.broadcast_to(limit.rows, (*shape, columns.shape[1]))
        for sign, bound in ((-1.0, limit.low), (1.0, limit.high)):
            bounds = sign * np.broadcast_to(bound, shape)
            month, row = np.nonzero(bounds < np.inf)
            numbers, entries = self.new(bounds[month, row]), rows[month, row]
            at, holding = np.nonzero(entries)
            self.add(numbers[at], columns[month[at], holding], sign * entries[at, holding])
            if not limit.on_trades:  # not trading is always possible, so these need never give
                soft = numbers[month >= hard_today]
                missed = self.width + np.arange(len(soft))
                self.width += len(soft)
                self.add(np.stack([soft, self.new(np.zeros(len(soft)))]), missed, -1.0)

    def matrix(self) -> csc_array:
        rows, columns, values = map(np.concatenate, zip(*self._entries))
        used = values != 0
        return csc_array((values[used], (rows[used], columns[used])), (self.count, self.width))


def _tidy(weights: np.ndarray, held: np.ndarray) -> np.ndarray:
    """Exactly what is held where nothing is traded, and exactly 0 where all is sold."""
    weights = np.where(abs(weights - held) < _DUST, held, np.where(weights < _DUST, 0, weights))
    if (traded := weights * (weights != held)).any():
        weights[traded.argmax()] += 1 - weights.sum()
    return weights.clip(0) if traded.any() else held
