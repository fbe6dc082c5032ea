"""The advice under other plausible models: other windows, other decays, and sampling error."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from bondmdp.advice._accounts import records
from bondmdp.advice._choice import book_policy, choose
from bondmdp.advice._model import started
from bondmdp.advice._orders import unrounded
from bondmdp.advice._outlook import Outlook
from bondmdp.market._two_step import estimate_dynamics
from bondmdp.market.fit import Fit, fit_curves
from paperlib.errors import InputError
from paperlib.scenario import Model
from paperlib.seeds import stream

_WINDOWS, _SHORTEST_MONTHS = 5, 60
_DECAYS = (1, 0.5, 2)  # times the model's
_PATHS_A_DRAW = 1000  # where the simulator picks the trade
_SIMILAR = 0.1  # two portfolios are alike if moving this share of one gives the other


def sensitivity(
    outlook: Outlook,
    errors_bp: pd.Series,
    after: np.ndarray,
    fit: Fit,
    zeros: pd.DataFrame,
    draws: int,
    progress: bool,
) -> dict[str, Any]:
    """`zeros` has the fitted tenors on all of the file's dates, and `after` is what was advised."""
    book, scenario = outlook.book, outlook.scenario
    few = scenario.replace(paths=min(scenario.paths, _PATHS_A_DRAW))

    def under(model: Model) -> Outlook:
        return replace(outlook, scenario=few.replace(model=model))

    def advised(other: Outlook) -> np.ndarray:
        return choose(other, book_policy(other, errors_bp), partial(unrounded, book)).face

    def duration(face: np.ndarray) -> np.ndarray:
        return (book["value"] + face * book["price"]) @ book.durations / book.total

    fits = [(fit, scenario.model)]
    fits += [found for _, found in zip(range(draws - 1), _other_fits(fit, scenario.model, zeros))]
    dynamics = [estimate_dynamics(one.factors.to_numpy(), one.var == "full") for one, _ in fits]
    rng, faces, gains, specifications = stream(scenario.seed, "advice parameters"), [], [], []
    for draw in tqdm(range(draws), disable=None if progress else True, leave=False):
        one, model = fits[draw % len(fits)]
        # Each fit is first taken as it is, but for the advice's own, which would only agree.
        as_fitted = 0 < draw < len(fits)
        other = under(model if as_fitted else dynamics[draw % len(fits)].redraw(model, rng))
        faces.append(advised(other))
        gains.append(other.gain(after)["total"])
        if draw < len(fits):
            years = duration(faces[-1]) if draw else after @ book.durations / after.sum()
            terms = str(one.yields.index[0]), model.decay, float(years)
            specifications.append(dict(zip(("train_from", "decay", "duration_years"), terms)))

    trades = np.array(faces) * book["price"]
    apart = abs(trades - (after - book["value"])).sum(axis=1) / 2 / book.total
    by_bond = book.bonds[["maturity_years", "coupon", "name"]].assign(
        sell_share=np.mean(trades < 0, axis=0), buy_share=np.mean(trades > 0, axis=0)
    )
    by_bond = by_bond.join(pd.DataFrame(map(_spread, trades.T)))[trades.any(axis=0)]
    rivals = list(under(scenario.model).others().values())[1:]
    return {
        "draws": draws,
        "same_share": float(np.mean(apart <= _SIMILAR)),
        "hold_share": float(np.mean(~trades.any(axis=1))),
        "duration_years": _spread(duration(np.array(faces))),
        "gain": _spread(gains),
        "trades": records(by_bond.sort_values(["maturity_years", "coupon"])),
        "specifications": specifications,
        "duration_years_by_view": {one.name: float(duration(advised(one))) for one in rivals},
    }


def _other_fits(fit: Fit, model: Model, zeros: pd.DataFrame) -> Iterator[tuple[Fit, Model]]:
    """From starts spread over the file, down to its last five years, at three decays."""
    first, own, last = zeros.index[0].to_period("M"), fit.yields.index[0], fit.yields.index[-1]
    lengths = np.geomspace(max((last - first).n, _SHORTEST_MONTHS), _SHORTEST_MONTHS, _WINDOWS)
    starts = dict.fromkeys(last - round(months) for months in lengths)
    starts = dict.fromkeys([own, *(s for s in starts if s >= first and abs((s - own).n) >= 12)])
    # Windows and decays change together, so that even a few draws see several of each.
    for turn in range(len(_DECAYS)):
        for place, start in enumerate(starts):
            decay = model.decay * _DECAYS[(turn + place) % len(_DECAYS)]
            if turn or place:
                with suppress(InputError):  # such a model would not have been used
                    other = fit_curves(zeros, start, var=fit.var, decay=decay)
                    yield other, started(other.model, zeros.iloc[-1].dropna())


def _spread(values: Any) -> dict[str, float]:
    ends = np.quantile(values, [0.05, 0.5, 0.95], method="nearest")
    return dict(zip(["q5", "median", "q95"], ends.tolist()))
