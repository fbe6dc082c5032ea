"""A `Planner`'s quadratic programme, as the sparse matrices that Clarabel takes."""

from typing import TYPE_CHECKING, Any

import clarabel
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array

if TYPE_CHECKING:
    from bondmdp.methods.convex._plan import Limit, Planner

_BP = 1e4  # the objective's unit, so that the solver's tolerances are far below any that matters
_LEAST_COST = 1e-7  # of two plans that are as good, the one that trades less wins
_BREACH = 1.0  # the charge for each unit by which a limit is missed, where it may be
_LARGE = 10_000  # entries
_DUST = 2e-6  # a weight or a trade this small is the solver's rounding


class Programme:
    """Each solve changes only the vectors. After `hard_months`, a limit is missed at a charge."""

    def __init__(self, planner: "Planner", hard_months: int) -> None:
        months, holdings, shocks = planner.exposure.shape
        shocks *= planner.risk_aversion > 0

        def each(values: ArrayLike, kind: type = float) -> np.ndarray:
            return np.broadcast_to(np.asarray(values, kind), (months, holdings))

        # The variables: weights, sizes of trades, exposures to each shock, and missed limits.
        x, size = np.arange(2 * months * holdings).reshape(2, months, holdings)
        risk = 2 * x.size + np.arange(shocks)
        rows, paid = _Rows(2 * x.size + shocks), each(planner.paid)[:-1, :-1]

        rows.add(rows.new(np.ones(months))[:, None], x, 1.0)
        total = rows.new(np.zeros(shocks))
        for weights, exposure in zip(x, 100 * planner.exposure[:, :, :shocks]):
            rows.product(total, weights, exposure)
        rows.add(total, risk, -1.0)
        equalities, first_miss = rows.count, rows.width

        rows.add(rows.new(np.zeros(x.shape)), x, -1.0)
        self._today = []
        for sign, allowed in ((1.0, planner.may_buy), (-1.0, planner.may_sell)):
            trade = rows.new(np.zeros(x.shape))  # sign * (after - before) <= size, or else <= 0
            rows.add(trade, x, sign)
            rows.add(trade[1:], x[:-1], -sign * np.column_stack([1 - paid, np.ones(months - 1)]))
            rows.add(trade[1:, -1:], x[:-1, :-1], -sign * paid)
            rows.add(trade, size, -1.0 * each(allowed, bool))
            self._today.append(trade[0])
        barred = ~(each(planner.may_buy, bool) & each(planner.may_sell, bool))
        rows.add(rows.new(np.zeros(barred.sum())), size[barred], -1.0)
        self._limits, self._holdings = np.empty(0, int), holdings  # today's rows, on weights
        for limit in planner.limits:
            today = rows.limit(limit, size if limit.on_trades else x, hard_months)
            self._limits = self._limits if limit.on_trades else np.append(self._limits, today)

        curvature, self._slope = np.zeros((2, rows.width))
        curvature[x] = _BP * planner.risk_aversion * each(planner.own_risk) ** 2
        curvature[size], curvature[risk] = 2 * _BP * each(planner.impact), planner.risk_aversion
        self._slope[size] = _BP * np.maximum(each(planner.cost), _LEAST_COST)
        self._slope[first_miss:] = _BP * _BREACH
        places = np.arange(rows.width + 1)
        self._curvature = csc_array((curvature, places[:-1], places))
        self._matrix, self._bounds = rows.matrix(), np.concatenate(rows.bounds)
        self._cones = [
            clarabel.ZeroConeT(equalities),
            clarabel.NonnegativeConeT(rows.count - equalities),
        ]
        self._solver: Any = None

    def solve(
        self, returns: np.ndarray, held: np.ndarray
    ) -> tuple[np.ndarray, float, np.ndarray] | None:
        """The fields of a `Plan`; None if no plan meets the limits."""
        (buys, sells), slope, bounds = self._today, self._slope, self._bounds
        slope[: returns.size] = -_BP * returns.ravel()
        bounds[buys], bounds[sells] = held, -held
        if self._solver is None:
            self._solver = self._clarabel(careful=False)
        else:
            self._solver.update(q=slope.tolist(), b=bounds.tolist())
        found = self._solver.solve()
        if str(found.status) not in ("Solved", "PrimalInfeasible"):
            found = self._clarabel(careful=True).solve()
        if "Solved" not in str(found.status):
            return None
        weights = np.reshape(found.x[: returns.size], returns.shape)
        weights[0], self._prices = _tidy(weights[0], held), np.array(found.z) / _BP
        return weights, -found.obj_val / _BP, self._prices[buys] - self._prices[sells]

    def room(self) -> np.ndarray:
        """For each holding alone, the room under today's limits, at the last solve's prices."""
        prices = np.zeros_like(self._prices)
        prices[self._limits] = self._prices[self._limits]
        return prices @ self._bounds - (prices @ self._matrix)[: self._holdings]

    def _clarabel(self, careful: bool) -> Any:
        """The programme is well scaled, so the solver's own care is seldom worth its time."""
        settings = clarabel.DefaultSettings()
        settings.verbose = settings.presolve_enable = False
        settings.equilibrate_enable = settings.iterative_refinement_enable = careful
        settings.direct_solve_method = "qdldl"
        problem = self._curvature, self._slope, self._matrix, self._bounds, self._cones
        return clarabel.DefaultSolver(*problem, settings)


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

    def variables(self, count: int) -> np.ndarray:
        """The numbers of new columns."""
        self.width += count
        return np.arange(self.width - count, self.width)

    def add(self, rows: np.ndarray, columns: np.ndarray, values: ArrayLike) -> None:
        self._entries.append([part.ravel() for part in np.broadcast_arrays(rows, columns, values)])

    def product(self, rows: np.ndarray, columns: np.ndarray, matrix: np.ndarray) -> None:
        """Add `variables @ matrix`. A large matrix of low rank goes through a few new variables,
        since the solver is slow to order many long rows."""
        if matrix.size > _LARGE:
            left, sizes, right = np.linalg.svd(matrix, full_matrices=False)
            kept = sizes > 1e-9 * sizes[0]
            links, through = self.new(np.zeros(kept.sum())), self.variables(kept.sum())
            self.add(links, columns[:, None], left[:, kept] * sizes[kept])
            self.add(links, through, -1.0)
            columns, matrix = through, right[kept]
        self.add(rows, columns[:, None], matrix)

    def limit(self, limit: "Limit", columns: np.ndarray, hard_months: int) -> np.ndarray:
        """Add a limit's rows, and give the numbers of the first month's."""
        shape, today = (len(columns), limit.rows.shape[-2]), []
        rows = np.broadcast_to(limit.rows, (*shape, columns.shape[1]))
        for sign, bound in ((-1.0, limit.low), (1.0, limit.high)):
            bounds = sign * np.broadcast_to(bound, shape)
            month, row = np.nonzero(bounds < np.inf)
            numbers, entries = self.new(bounds[month, row]), rows[month, row]
            at, holding = np.nonzero(entries)
            self.add(numbers[at], columns[month[at], holding], sign * entries[at, holding])
            today.append(numbers[month == 0])
            if not limit.on_trades:  # not trading is always possible, so these need never give
                soft = numbers[month >= hard_months]
                missed = self.variables(len(soft))
                self.add(np.stack([soft, self.new(np.zeros(len(soft)))]), missed, -1.0)
        return np.concatenate(today)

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
