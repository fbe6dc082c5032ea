"""A view: the zero curve on which bonds are expected to be priced, month by month.

It is any function `view(month, years)` that gives yields in percent. At month 0 each of these is
the observed curve, so a model's fit error never enters a return.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from paperlib.nelson_siegel import loadings
from paperlib.scenario import Model

View = Callable[[int, np.ndarray], np.ndarray]


def unchanged(curve: pd.Series) -> View:
    """Every tenor keeps its yield: linear between the tenors, and flat beyond them."""
    tenors, yields = curve.index.to_numpy(float), curve.to_numpy(float)
    known = np.isfinite(yields)
    return lambda month, years: np.interp(years, tenors[known], yields[known])


def fitted(curve: pd.Series, model: Model) -> View:
    """The observed curve, plus the change that the model expects from its `start`."""
    today, gap = unchanged(curve), np.subtract(model.start, model.mean)

    def view(month: int, years: np.ndarray) -> np.ndarray:
        change = np.linalg.matrix_power(model.transition, month) @ gap - gap
        return today(0, years) + loadings(years, model.decay) @ change

    return view


def forwards(curve: pd.Series) -> View:
    """Today's forward rates come true, and so every bond earns the same."""
    today = unchanged(curve)

    def view(month: int, years: np.ndarray) -> np.ndarray:
        start = np.array(month / 12)
        end = today(0, start + years)
        return end + start * (end - today(0, start)) / years

    return view


def toward(curve: pd.Series, later: pd.Series, months: int) -> View:
    """Yields move in equal steps to the curve `later`, and reach it after `months`.

    The change is linear between the later curve's tenors, and flat beyond them.
    """
    today = unchanged(curve)
    change = unchanged(later - today(0, later.index.to_numpy(float)))
    return lambda month, years: today(0, years) + month / months * change(0, years)
