"""What could have been believed in each month: a model, and how far its record earns trust."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bondmdp.market import _two_step as two_step
from bondmdp.market.observed import every_month
from paperlib.errors import InputError
from paperlib.nelson_siegel import loadings
from paperlib.scenario import Model

FEWEST_STEPS = 10  # from one month to the next, for a first fit
_FEWEST_FORECASTS = 24


@dataclass(frozen=True, eq=False)
class Belief:
    """All of it is from the curves up to one month.

    Attributes:
        model: Two-step least squares, as in `fit_curves`.
        trust: The share of the model's past one-month forecasts of yield changes that came true:
            a regression's slope, kept between 0 and 1, and 0 until there are two years of them.
        errors_bp: By tenor, the typical monthly change in what the three factors miss.
        curve: That month's observed yields.
    """

    model: Model
    trust: float
    errors_bp: pd.Series
    curve: pd.Series


def beliefs(
    ends: pd.DataFrame, decay: float, longest_years: float, full: bool = False
) -> dict[pd.Period, Belief]:
    """One for each month with a curve and enough of a past. Tenors are fitted that far out."""
    panel = every_month(ends)
    yields, tenors = panel.to_numpy(float), panel.columns.to_numpy(float)
    shapes, factors = loadings(tenors, decay), np.full((len(panel), 3), np.nan)
    found: dict[pd.Period, Belief] = {}
    expected, misses = np.full((2, len(tenors)), np.nan)
    squares, counts = np.zeros((2, len(tenors)))
    agreed = foreseen = forecasts = steps = 0
    for t, (month, curve) in enumerate(zip(panel.index, yields)):
        # Each month is fitted alone, so that not even its rounding depends on later tenors.
        seen = np.isfinite(curve)
        used = seen & (tenors <= longest_years)
        if used.sum() >= 3:
            factors[t] = np.linalg.lstsq(shapes[used], curve[used])[0]
            steps += bool(t and np.isfinite(factors[t - 1, 0]))
        before, misses = misses, curve - (shapes * factors[t]).sum(axis=1)
        squares += np.nan_to_num((misses - before) ** 2)
        counts += np.isfinite(misses - before)

        change = curve - yields[t - 1]
        if (scored := used & np.isfinite(expected + change)).any():
            agreed += np.mean((expected * change)[scored])
            foreseen += np.mean(expected[scored] ** 2)
            forecasts += 1
        expected[:] = np.nan
        if used.sum() < 3 or steps < FEWEST_STEPS:
            continue
        var = two_step.estimate_dynamics(factors[: t + 1], full)
        try:
            moves = var.centre, var.drift, var.transition, var.shocks
            model = two_step.usable_model(*moves, decay, factors[t])[0]
        except InputError:
            continue
        gap = factors[t] - model.mean
        expected[:] = (shapes * (model.transition @ gap - gap)).sum(axis=1)
        trust = agreed / foreseen if forecasts >= _FEWEST_FORECASTS and foreseen else 0.0
        known = counts > 0
        errors = pd.Series(100 * np.sqrt(squares[known] / counts[known]), tenors[known])
        today = pd.Series(curve[seen], tenors[seen])
        found[month] = Belief(model, float(np.clip(trust, 0, 1)), errors, today)
    return found
