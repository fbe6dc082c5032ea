"""A trade as a committee reads it: orders, yield and risk, book value, cash flows and income."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from bondmdp.advice._book import Book, label
from bondmdp.advice._orders import Orders
from bondmdp.files._descriptions import CASH, FIXED
from bondmdp.market.dated import coupon_dates
from bondmdp.market.exposure import basel_shifts, losses, payment_exposures
from bondmdp.market.instruments import MONTH
from bondmdp.market.payments import Payments

_LADDER_YEARS = {"Up to 3 months": 0.25, "3 to 6 months": 0.5, "6 to 12 months": 1.0} | {
    f"{start} to {end} years": float(end)
    for start, end in zip((1, 2, 3, 5, 7, 10, 20), (2, 3, 5, 7, 10, 20, 30))
}
_A_DAY = 0.003  # years: a year of 365.25 days misses an anniversary by less


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """As JSON has them: what is unknown is None."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


def positions(book: Book, after: np.ndarray) -> list[dict[str, Any]]:
    """Each holding before and after, in money."""
    bonds, fixed = book.bonds, book["kind"] == FIXED
    table = bonds[["maturity_years", "coupon"]].assign(
        before=book["value"], trade=after - book["value"], after=after, name=bonds["name"]
    )
    table = table.join(bonds[["id", "description", "maturity", "kind", "locked"]]).assign(
        face=bonds["face"].where(fixed),
        clean_price=(100 * (bonds["price"] - bonds["accrued"])).where(fixed),
        yield_pct=_yields_pct(book),
        duration_years=book.durations,
        spread_bp=np.where(fixed, 100 * book.payments.spreads_pct, np.nan),
    )
    table = table[(table["before"] > 0) | (after > 0)]
    return records(table.sort_values(["maturity_years", "coupon"], kind="stable"))


def tickets(book: Book, orders: Orders) -> list[dict[str, Any]]:
    """Sales, and then purchases. A sale realises its clean amount less its share of book value."""
    bonds, face = book.bonds, abs(orders.face)
    clean = bonds["price"] - bonds["accrued"]
    years = bonds["maturity_years"].round(6).map("{:g}".format)
    table = pd.DataFrame(
        {
            "id": [bond["id"] or label(bond) for bond in bonds.to_dict("records")],
            "maturity": bonds["maturity"].where(bonds["maturity"] != "", years),
            "coupon": bonds["coupon"],
            "side": np.where(orders.face > 0, "buy", "sell"),
            "face": face,
            "clean_price": 100 * clean,
            "accrued": face * bonds["accrued"],
            "amount": face * bonds["price"],
            "cost": orders.cost,
            "realised_gain": (face * (clean - bonds["book_value"] / bonds["face"])).where(
                orders.face < 0
            ),
        }
    )
    return records(table[face > 0].sort_values("side", ascending=False, kind="stable"))


def book_values(book: Book, orders: Orders) -> dict[str, float] | None:
    """Gains over book value, before costs, on the fixed bonds that have one."""
    bonds = book.bonds[(book["kind"] == FIXED) & (book["value"] > 0)]
    gains = bonds["value"] - bonds["face"] * bonds["accrued"] - bonds["book_value"]
    if gains.isna().all():
        return None
    sold = -orders.face[bonds.index].clip(max=0) / bonds["face"]
    return {
        "realised_gain": float((gains * sold).sum()) + 0.0,
        "unrealised_before": float(gains.sum()),
        "unrealised_after": float((gains * (1 - sold)).sum()),
        "sales_without_book_value": int((gains.isna() & (sold > 0)).sum()),
    }


def standing(book: Book, amounts: np.ndarray, currency: str) -> dict[str, Any]:
    """The risk, yield, cash flows and income of holding these amounts."""
    paying, yields = book.payments, _yields_pct(book)
    faces = (amounts / book["price"])[paying.owner]
    present, due = faces * paying.values(book.yields), faces * paying.amounts
    coupons = faces * book["coupon"][paying.owner] / 200
    rung = np.searchsorted([*_LADDER_YEARS.values()], paying.years - _A_DAY)
    ladder = np.bincount(rung, due, len(_LADDER_YEARS) + 1).astype(float)
    known, cash = np.isfinite(yields), amounts[book["kind"] == CASH].sum()
    a_year = float(amounts[known] @ yields[known] / 100)
    return payment_exposures(paying.years, present, float(amounts.sum())) | {
        "yield_pct": 100 * a_year / (amounts[known].sum() or 1),
        "basel_loss": losses(paying.years, present, basel_shifts(currency)),
        "cash_flows": {"Cash today": float(cash)}
        | dict(zip([*_LADDER_YEARS, "Over 30 years"], ladder.tolist())),
        "income": {
            "coupons": float(coupons[paying.years <= 1 + _A_DAY].sum()),
            "interest_on_cash": float(cash * yields[-1] / 100),
            "at_market_yields": a_year,
        },
    }


def _yields_pct(book: Book) -> np.ndarray:
    """To maturity, compounded twice a year. Cash has the one-month yield; other kinds have none."""
    years = book["maturity_years"] * (book["kind"] == FIXED)
    for at in np.flatnonzero((book["maturity"] != "") & (book["coupon"] * years > 0)):
        # As the market quotes it, time is counted in coupon periods.
        last, *later = coupon_dates(datetime.date.fromisoformat(book["maturity"][at]), book.day)
        years[at] = (len(later) - (book.day - last) / (later[0] - last)) / 2
    flat = Payments.undated(years, book["coupon"])
    yields = flat.priced_at(book["price"], np.zeros_like).spreads_pct
    yields = np.where(book["kind"] == FIXED, yields, np.nan)
    yields[book["kind"] == CASH] = book.yields(MONTH)[0]
    return 200 * np.expm1(yields.clip(max=1000) / 200)
