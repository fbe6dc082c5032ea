"""A table of holdings as the book that a backtest starts from."""

import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from bondmdp.files._descriptions import FLOATING, LINKED
from bondmdp.market.dated import dated_payments
from bondmdp.market.instruments import payments
from bondmdp.market.observed import observed_yields
from bondmdp.market.payments import Payments
from paperlib.errors import InputError

MAX_BONDS = 500


class Start(NamedTuple):
    """Bonds, whether each is locked, and their weights, with that of cash last."""

    bonds: Payments
    locked: np.ndarray
    weights: np.ndarray
    warnings: list[str]


def starting_book(holdings: pd.DataFrame, curve: pd.Series) -> Start:
    """From what `read_holdings` gives for the first date, and that date's curve."""
    book = holdings.reset_index(drop=True)
    if not {"maturity_years", "value"} <= set(book):
        raise InputError("holdings: give what read_holdings(file, first_date) returns")
    details = pd.DataFrame(holdings.attrs.get("details", {}))
    if len(details) == len(book) and details["maturity_years"].equals(book["maturity_years"]):
        book = book.join(details.drop(columns=list(book), errors="ignore"))
    usual = {"coupon": 0.0, "kind": "", "maturity": None, "face": np.nan, "locked": False}
    book = book.assign(**{key: value for key, value in usual.items() if key not in book})
    unpriceable = book["kind"].isin([LINKED, FLOATING])
    cash = book["value"][(book["maturity_years"] <= 0) & ~unpriceable].sum()
    book = book[(book["maturity_years"] > 0) & ~unpriceable]
    if len(book) > MAX_BONDS:
        raise InputError(f"holdings: over a backtest's limit of {MAX_BONDS} bonds; merge some")

    schedules = [
        dated_payments(datetime.date.fromisoformat(bond.maturity), bond.coupon, curve.name.date())
        if isinstance(bond.maturity, str)
        else payments(bond.maturity_years, bond.coupon)
        for bond in book.itertuples()
    ]
    bonds = Payments.of([*schedules, payments(0, 0)])  # so that a book of cash alone is one too
    prices = bonds.prices(lambda years: observed_yields(curve, years))[:-1]
    values = np.append(book["value"].fillna(book["face"].astype(float) * prices), [0, cash])
    if not values.min() >= 0 or not values.sum() > 0:
        raise InputError("holdings: give fixed-rate bonds or cash, none with a negative value")
    warnings = []
    if count := unpriceable.sum():
        warnings.append(f"{count} inflation-linked or floating holdings are left out")
    if count := (book["maturity_years"] > curve.index[-1]).sum():
        warnings.append(
            f"{count} holdings are longer than the curve: they are priced at its last yield, and "
            "cannot be sold until they come within it"
        )
    return Start(
        bonds, np.append(book["locked"], False).astype(bool), values / values.sum(), warnings
    )
