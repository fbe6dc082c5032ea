"""The bonds held and the bonds on offer, each with its own payments, price and cost."""

import datetime
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from bondmdp.files._cells import some
from bondmdp.files._descriptions import CASH, FIXED, FLOATING, LINKED
from bondmdp.market.dated import DAYS_A_YEAR, dated_accrued, dated_payments
from bondmdp.market.instruments import Curve, accrued_interest, payments
from bondmdp.market.observed import observed_yields
from bondmdp.market.payments import Payments
from paperlib.errors import InputError
from paperlib.scenario import Portfolio, Scenario

MAX_BONDS = 500
_FAR_BP = 50  # a spread over the curve that suggests a stale price
_TERMS = ["maturity_years", "coupon", "maturity", "kind", "locked"]
_AMOUNTS = ["value", "face", "clean_price", "accrued", "book_value"]
_TEXTS = ["id", "description", "maturity", "kind"]


@dataclass(frozen=True, eq=False)
class Book:
    """The optimiser's and the simulator's columns. Cash is the last.

    Attributes:
        bonds: A row for each. `price` (with accrued interest) and `accrued` are for a face value
            of 1, and `cost` and `impact` are rates. `counted` is whether the face amount was given.
        payments: Those of the fixed bonds, with the spreads that give their prices.
        curve: The observed zero yields.
        day: Of valuation.
    """

    bonds: pd.DataFrame
    payments: Payments
    curve: pd.Series
    day: datetime.date

    def __getitem__(self, column: str) -> np.ndarray:
        return self.bonds[column].to_numpy()

    @cached_property
    def total(self) -> float:
        return float(self["value"].sum())

    @cached_property
    def weights(self) -> np.ndarray:
        return self["value"] / self.total

    @property
    def yields(self) -> Curve:
        return partial(observed_yields, self.curve)

    @cached_property
    def durations(self) -> np.ndarray:
        return self.payments.durations(self.yields)

    def names(self, chosen: np.ndarray) -> str:
        """Some of the chosen bonds, for a message."""
        return some([label(row) for row in self.bonds[chosen].to_dict("records")], 6)


def label(bond: dict) -> str:
    """What a person calls a holding: its date and identifier, or else its years, and its coupon."""
    if not bond["maturity_years"]:
        return "cash, locked" if bond.get("locked") else "cash"
    name = bond["name"] or f"{round(bond['maturity_years'], 3):g}y"
    if bond.get("kind", FIXED) != FIXED:
        return f"{name} ({bond['kind']})"
    return f"{name} {bond['coupon']:g}%" if bond["coupon"] else f"{name} zero"


def held_rows(holdings: pd.DataFrame, day: datetime.date) -> pd.DataFrame:
    """The holdings that have an amount, checked, and with every column."""
    columns = set(holdings) if isinstance(holdings, pd.DataFrame) else set()
    if "maturity_years" not in columns or not columns & {"value", "face"}:
        raise InputError("holdings: give the columns maturity_years and value; see read_holdings")
    rows = _rows(holdings, "holdings", day)
    amounts = rows["value"].fillna(rows["face"])
    if not amounts.between(0, 1e18).all() or not amounts.any():
        raise InputError("holdings: give values at least 0, and not all 0")
    return rows[amounts > 0]


def offered_rows(
    universe: pd.DataFrame | None, held: pd.DataFrame, scenario: Scenario, day: datetime.date
) -> pd.DataFrame:
    """A universe's bonds, or else the scenario's. A dated book is not offered the paper's zeros."""
    if universe is not None:
        if not isinstance(universe, pd.DataFrame) or "maturity_years" not in universe:
            raise InputError("universe: give the column maturity_years; see read_universe")
        rows = _rows(universe, "universe", day)
        rows = rows[(rows["kind"] == FIXED) & ~rows["locked"]]
        return rows.assign(value=0.0, face=0.0, accrued=np.nan, book_value=np.nan)
    portfolio, limits = scenario.portfolio, scenario.limits
    table = pd.DataFrame({"maturity_years": portfolio.maturities, "coupon": portfolio.coupons})
    rows = _rows(table.assign(value=0.0, face=0.0, locked=limits.locked), "portfolio", day)
    chosen = (portfolio.maturities, portfolio.coupons) != (Portfolio().maturities, 0)
    chosen |= any(limits.weights(len(rows), portfolio.cash)[0][: len(rows)])
    dated = held.loc[held["kind"] != CASH, "maturity"] != ""
    return rows if chosen or dated.empty or not dated.all() else rows[:0]


def make_book(
    held: pd.DataFrame,
    offered: pd.DataFrame,
    scenario: Scenario,
    curve: pd.Series,
    day: datetime.date,
    reach_years: float,
) -> Book:
    """Price the rows, and join the lots of each bond. `reach_years` is the model's last tenor."""
    portfolio, yields = scenario.portfolio, partial(observed_yields, curve)
    cash = _rows(pd.DataFrame({"maturity_years": [0.0], "value": 0.0}), "cash", day)
    rows = pd.concat([held, offered.assign(offered=True), cash], ignore_index=True)
    rows["offered"] = rows["offered"].notna()
    # The scenario locks a bond by its terms, whoever holds it.
    terms = rows.groupby(_TERMS[:3], sort=False).ngroup()
    rows["locked"] |= terms.isin(terms[rows["offered"] & rows["locked"]])
    if (count := len(held.drop_duplicates(_TERMS[:2]))) > MAX_BONDS:
        raise InputError(
            f"holdings: {count:,} different bonds is over the limit of {MAX_BONDS}; group those "
            "of similar maturity"
        )
    if len(offered) > MAX_BONDS:
        raise InputError(f"universe: {len(offered):,} bonds is over the limit of {MAX_BONDS}")
    bonds = _joined(_priced(rows, yields, day))
    fixed, years = bonds["kind"] == FIXED, bonds["maturity_years"]
    paying = Payments.of(_schedule(bond, day) for bond in bonds.itertuples())
    paying = paying.priced_at(bonds["price"].where(bonds["quoted"]).to_numpy(), yields)

    order = np.argsort(portfolio.maturities)
    for key in ("cost", "impact"):
        rates = np.broadcast_to(getattr(portfolio, key), len(order))[order]
        bonds[key] = np.interp(years, np.take(portfolio.maturities, order), rates) * fixed
    bonds["cost"] = (bonds["cost_bp"] / 1e4 * fixed).fillna(bonds["cost"])
    bonds["may_sell"] = bonds["kind"].isin([FIXED, CASH]) & ~bonds["locked"]
    # Past its tenors the model only extrapolates, which is no reason to buy.
    modelled = paying.durations(yields) <= reach_years + 0.25
    bonds["may_buy"] = bonds["may_sell"] & (modelled | bonds["offered"])
    # The paper's problem has no cash. Any other has.
    paper = (bonds["maturity"] == "").all() and scenario.limits.max_duration_years == 100
    if paper and not portfolio.cash and held["maturity_years"].min() > portfolio.months / 12:
        bonds.loc[bonds.index[-1], "may_buy"] = False
    names = (bonds["maturity"] + " " + bonds["id"]).str.strip()
    bonds["name"] = names.astype(object).where((names != "") & (years > 0), None)
    return Book(bonds, paying, curve, day)


def book_notes(book: Book, notes: list[str], warnings: list[str]) -> None:
    """Say which holdings are not treated as ordinary bonds, and which prices look wrong."""
    kinds, held = book["kind"], book["value"] > 0
    for chosen, text in (
        (kinds == LINKED, "Held fixed, left out of the nominal risk, and taken to earn as cash"),
        (kinds == FLOATING, "Held fixed, and given the risk and return of cash"),
        (book["locked"] & held, "Locked, and never traded"),
        ((kinds == FIXED) & held & book["counted"] & ~book["quoted"], "Priced on the curve"),
        (
            (kinds == FIXED) & book["may_sell"] & ~book["may_buy"],
            "Past the model's tenors, so not bought unless --max-maturity reaches them",
        ),
    ):
        if chosen.any():
            notes.append(f"{text}: {book.names(chosen)}.")
    if (first := float(book.curve.index[0])) > 0.5:
        notes.append(
            f"The curve starts at {first:g} year{'s' * (first != 1)}, so cash and shorter bonds "
            "take that yield."
        )
    spreads_bp = 100 * abs(book.payments.spreads_pct)
    if (far := spreads_bp * book.durations.clip(0, 1) > _FAR_BP).any():
        warnings.append(
            f"the prices of {book.names(far)} are up to {spreads_bp[far].max():,.0f} bp in yield "
            "from the curve, and the advice takes that for income; check them, and --as-of"
        )


def _rows(table: pd.DataFrame, name: str, day: datetime.date) -> pd.DataFrame:
    table = _with_details(table).reset_index(drop=True)
    if "coupon" not in table:
        table = table.assign(coupon=0.0)
    rows = table.reindex(columns=[*_TERMS[:2], *_AMOUNTS, "cost_bp"])
    rows = rows.apply(pd.to_numeric, errors="coerce").astype(float)
    if not all(rows[key].between(0, 100).all() for key in _TERMS[:2]):
        raise InputError(f"{name}: maturities and coupons must be from 0 to 100")
    if not rows["cost_bp"].fillna(0).between(0, 4999).all():
        raise InputError(f"{name}: cost_bp must be from 0 to under 5000")
    given = table.reindex(columns=[*_TEXTS, "locked"]).astype(object)
    rows[_TEXTS] = given[_TEXTS].where(given[_TEXTS].notna(), "").astype(str)
    rows["locked"] = given["locked"].isin([True])
    dates = pd.to_datetime(rows["maturity"].str[:10], format="%Y-%m-%d", errors="coerce")
    years = ((dates - pd.Timestamp(day)).dt.days / DAYS_A_YEAR).fillna(rows["maturity_years"])
    if years.min() < 0:
        raise InputError(f"{name}: a bond matured on {dates.min():%Y-%m-%d}, before {day}")
    bond = years >= 1e-6
    return rows.assign(
        maturity_years=years.round(9) * bond,
        coupon=rows["coupon"] * bond,
        maturity=dates.dt.strftime("%Y-%m-%d").where(bond).fillna(""),
        kind=rows["kind"].where(rows["kind"].isin([LINKED, FLOATING]), FIXED).where(bond, CASH),
    )


def _with_details(table: pd.DataFrame) -> pd.DataFrame:
    """A plain result of `read_holdings`, with the other columns of the rows that are as read."""
    if "details" not in table.attrs or not {"value", "coupon"} <= set(table):
        return table
    read, table = pd.DataFrame(table.attrs["details"]).reindex(table.index), pd.DataFrame(table)
    same = read[[*_TERMS[:2], "value"]] == table[[*_TERMS[:2], "value"]]
    read.loc[~same["value"], _AMOUNTS] = np.nan
    read = read.where(same[_TERMS[:2]].all(axis=1))
    return table.assign(**{key: read[key] for key in read if key not in table})


def _schedule(bond: tuple, day: datetime.date) -> tuple[np.ndarray, np.ndarray]:
    years, coupon, maturity, kind = (getattr(bond, key) for key in _TERMS[:4])
    if kind == FIXED and maturity:
        return dated_payments(datetime.date.fromisoformat(maturity), coupon, day)
    return payments(years * (kind == FIXED), coupon)


def _priced(rows: pd.DataFrame, yields: Curve, day: datetime.date) -> pd.DataFrame:
    """With a value, a face amount and a price for each: the file's, or else the curve's."""
    kinds, which = rows.drop_duplicates(_TERMS), rows.groupby(_TERMS, sort=False).ngroup()
    on_curve = Payments.of(_schedule(bond, day) for bond in kinds.itertuples()).prices(yields)
    earned = [
        dated_accrued(datetime.date.fromisoformat(date), coupon, day)
        if date
        else accrued_interest(years, coupon)
        for years, coupon, date in kinds[_TERMS[:3]].to_numpy()
    ]
    fixed, face = rows["kind"] == FIXED, rows["face"].where(rows["face"] > 0)
    accrued = (rows["accrued"] / face).fillna(pd.Series(np.take(earned, which))) * fixed
    price = (rows["value"] / face).fillna(rows["clean_price"] / 100 + accrued)
    price = price.where(fixed & (price > 0) & np.isfinite(price))
    quoted, price = price.notna(), price.fillna(pd.Series(on_curve[which]))
    value = rows["value"].fillna(face * price)
    return rows.assign(
        value=value,
        face=face.where(fixed).fillna(value / price),
        price=price,
        accrued=accrued,
        quoted=quoted,
        counted=rows["face"].notna(),
    )


def _joined(rows: pd.DataFrame) -> pd.DataFrame:
    """One row for each bond, in order of maturity. Lots with other identifiers stay apart."""
    is_cash = rows["kind"] == CASH
    rows = rows.assign(key=rows["id"].where(~is_cash, ""))
    if len(rows.drop_duplicates([*_TERMS, "key"])) > 2 * MAX_BONDS:
        rows["key"] = ""
    rows["book_value"] = rows["book_value"].mask(rows["value"] == 0, 0).fillna(np.inf)
    lots = rows.groupby([*_TERMS, "key"], sort=False, as_index=False)
    bonds = lots.agg(
        {"id": lambda ids: ", ".join(dict.fromkeys(filter(None, ids)))[:200]}
        | dict.fromkeys(["description", "price", "accrued", "cost_bp", "quoted"], "first")
        | dict.fromkeys(["value", "face", "book_value"], "sum")
        | {"offered": "any", "counted": "all"}
    )
    bonds["price"] = (bonds["value"] / bonds["face"]).fillna(bonds["price"])
    bonds["book_value"] = bonds["book_value"].where(np.isfinite(bonds["book_value"]))
    bonds["last"] = (bonds["kind"] == CASH) & ~bonds["locked"]
    return bonds.sort_values(["last", *_TERMS[:2]], kind="stable", ignore_index=True)
