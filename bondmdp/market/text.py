"""A fit, as the command prints it."""

from typing import Any

import numpy as np
import pandas as pd

from bondmdp.market.fit import FACTORS, Fit
from paperlib.tables import formatted, plus_minus, to_text


def parameter_table(fit: Fit) -> pd.DataFrame:
    """The estimates ± their standard errors, with a column for each factor."""
    model, errors, rows = fit.model, fit.std_errors, {}

    def add(label: str, values: Any, spread: Any = (np.nan,) * 3, digits: int = 3) -> None:
        rows[label] = [plus_minus(value, error, digits) for value, error in zip(values, spread)]

    if fit.var == "diagonal":
        add("Persistence", model.transition.diagonal(), errors["persistence"])
    else:
        for k, factor in enumerate(FACTORS):
            add(f"Persistence, from {factor}", model.transition[:, k], errors["persistence"][:, k])
    add("Long-run mean, %", model.mean, errors["mean"])
    add("Monthly shock, %", model.volatility, errors["volatility"])
    for k in (0, 1):
        spread = np.where(np.arange(3) == k, np.nan, errors["correlation"][k])
        add(f"Correlation with {FACTORS[k]}", model.correlation[k], spread, 2)
    add("Sample mean, %", fit.factors.mean())
    add("Sample standard deviation, %", fit.factors.std())
    add("Last curve, %", model.start)
    return pd.DataFrame(rows, index=[factor.title() for factor in FACTORS]).T


def describe_fit(fit: Fit) -> str:
    """The parameters, and the errors of fit and of forecast by tenor."""
    months, error = fit.yields.index, fit.std_errors["decay"]
    by_tenor = pd.DataFrame({"fit": fit._rmse_bp_by_tenor})
    for ahead, table in fit.forecasts.groupby("months_ahead"):
        by_tenor[f"{ahead}m model"] = table["model_bp"].droplevel(0)
        by_tenor[f"{ahead}m walk"] = table["random_walk_bp"].droplevel(0)
    forecasts = (
        ", and of forecasts some months ahead beside a random walk's\n"
        "(out of sample, over the second half of the months)"
        if len(fit.forecasts)
        else ". The sample is too short to test forecasts"
    )
    return "\n\n".join(
        [
            f"Method {fit.method}, {fit.var} VAR, {months[0]} to {months[-1]}, "
            f"{fit.yields.shape[1]} tenors. Estimates are ± one standard error.",
            to_text(formatted(parameter_table(fit))),
            f"Decay {plus_minus(fit.model.decay, error, 4)} per year. Largest root "
            f"{fit.largest_root:.4f}. Fit error {fit.rmse_bp:.1f} bp.",
            f"Root mean squared error in bp: of the fit{forecasts}.",
            to_text(formatted(by_tenor.rename(index="{:.3g}".format).rename_axis("years"), 1)),
        ]
    )
