"""A table of bond holdings, read with the same care as a curve. See docs/curves.md."""

import datetime
import math
import re

import numpy as np
import pandas as pd

from bondmdp.files import _labels, _numbers
from bondmdp.files._cells import HEAD_ROWS, Sheet, Source, read_sheets, shown, some
from bondmdp.files._dates import ORDERS, is_date, parse_dates
from bondmdp.files._layout import SUMMARY
from bondmdp.files._money import MARKS, market_values
from paperlib.errors import InputError, suggest

_MAX_HOLDINGS = 10_000
_MAX_COUPON_PCT = 50
_IDENTIFIERS = ("cusip", "isin", "id", "identifier")
_TOTAL = re.compile(r"(grand |sub-? ?|portfolio )?totals?( portfolio)?:?|sum(me)?|gesamt")


# For each column, its headings from the best to the loosest. A face value is not a market value.
_HEADINGS = {
    "maturity": [
        r"(years to |time to |remaining )?maturity( date| in)?( years| months| yrs)?",
        r"tenor|term|years|matures",
    ],
    "value": [r"(market|mkt|fair) ?val(ue)?|mv", r"value"],
    "coupon": [r"(coupon|cpn)( rate)?( pct| percent| decimal)?"],
}


def read_holdings(
    source: Source,
    as_of: str | datetime.date,
    *,
    maturity_order: str | None = None,
    decimal_mark: str | None = None,
) -> pd.DataFrame:
    """Holdings from a CSV, TSV, xlsx or Parquet file or a DataFrame, in the order given.

    The source has the columns `maturity` (years, a tenor such as 18M, a date, or "cash"), `value`
    (market value) and, if wanted, `coupon` (percent a year). The result has `maturity_years`
    (counted from `as_of` in years of 365.25 days; 0 for cash), `value` and `coupon` (0 if none).
    Its `attrs["notes"]` lists what was understood, and `attrs["names"]` names the dated bonds.

    `maturity_order` is "day-first", "month-first" or "year-first", for dates such as 01/02/30.
    `decimal_mark` is "point" or "comma", for values such as 1,250 that no other cell explains.

    Example:
        >>> from bondmdp import example
        >>> {"maturity_years", "value"} <= set(read_holdings(example("holdings.csv"), "2025-12-31"))
        True
    """
    for option, value, known in (
        ("maturity_order", maturity_order, ORDERS),
        ("decimal_mark", decimal_mark, MARKS),
    ):
        if value is not None and value not in known:
            raise InputError(f"{option}={value!r}: {suggest(str(value), known)}")
    sheet, header, columns = _find(read_sheets(source))
    notes: list[str] = []
    rows, totals = _rows(sheet, header, columns, notes)
    years = _maturities(sheet, header, rows, columns["maturity"], as_of, maturity_order, notes)
    values = market_values(sheet, header, rows, totals, columns, decimal_mark, notes)
    coupons = _coupons(sheet, header, rows, columns.get("coupon"), notes)
    holdings = pd.DataFrame({"maturity_years": years, "value": values, "coupon": coupons})
    summary = f"{len(rows):,} holding{'s' * (len(rows) > 1)}, worth {values.sum():,.2f} in all"
    holdings.attrs["notes"] = [f"Read {sheet.name}", *(f"  {line}" for line in [summary, *notes])]
    holdings.attrs["names"] = _names(sheet, header, rows, columns["maturity"], holdings, as_of)
    return holdings


def _names(
    sheet: Sheet,
    header: int,
    rows: np.ndarray,
    column: int,
    holdings: pd.DataFrame,
    as_of: str | datetime.date,
) -> list[tuple[float, float, str]]:
    """Each dated bond's years, coupon and name: its date, and any identifiers."""
    ids = [at for at, text in enumerate(sheet.text(header)) if _heading(text) in _IDENTIFIERS]
    serials = _labels.tenor_unit(sheet.cells[header, column]) is None
    found: dict[tuple[float, float], list[str]] = {}
    for row, years, coupon in zip(rows, holdings["maturity_years"], holdings["coupon"]):
        cells = sheet.text(row)
        if is_date(cells[column], serials=serials):
            day = pd.Timestamp(as_of).date() + datetime.timedelta(round(365.25 * years))
            parts = found.setdefault((years, coupon), [str(day)])
            parts += [cells[at] for at in ids[:1] if re.fullmatch(r"[\w-]{1,20}", cells[at])]
    return [(*bond, " ".join([*dict.fromkeys(parts)][:4])) for bond, parts in found.items()]


def _heading(text: str) -> str:
    """Without units, brackets or currency: `Market Value (USD)` is `market value`."""
    text = re.sub(r"\(.*?\)|\[.*?\]", " ", re.sub("(?<=[a-z])(?=[A-Z])", " ", text[:200]))
    pieces = re.findall("[a-z]+", _labels.words(text))
    return " ".join(piece for piece in pieces if len(piece) != 3 or not _numbers.currency(piece))


def _find(sheets: list[Sheet]) -> tuple[Sheet, int, dict[str, int]]:
    found = []
    for sheet in sheets:
        for header in range(min(len(sheet.cells), HEAD_ROWS)):
            names, columns = [*map(_heading, sheet.cells[header])], {}
            for role, patterns in _HEADINGS.items():
                matches = ([c for c, n in enumerate(names) if re.fullmatch(p, n)] for p in patterns)
                if best := next(filter(None, matches), None):
                    columns[role] = best
            if "maturity" in columns and "value" in columns:
                for role, best in columns.items():
                    if len(best) > 1:
                        raise InputError(f"{sheet.where(header)}: two {role} columns; remove one")
                found.append((sheet, header, {role: best[0] for role, best in columns.items()}))
                break
    if len(found) > 1:
        raise InputError(
            f"{found[0][0].name} has holdings, and so has {shown(found[1][0].tab)}; keep one sheet"
        )
    if not found:
        name = sheets[0].name if sheets else "the workbook"
        first = ", ".join(sheets[0].text(0)) if sheets and sheets[0].cells.size else ""
        raise InputError(
            f"{name}: {f'starts with {shown(first)}' if first else 'empty'}; holdings need the "
            "columns maturity (years or a date), value (market value) and, if wanted, coupon"
        )
    return found[0]


def _rows(
    sheet: Sheet, header: int, columns: dict[str, int], notes: list[str]
) -> tuple[np.ndarray, list[int]]:
    """The rows of holdings, and those of totals."""
    if len(sheet.cells) - header - 1 > _MAX_HOLDINGS:
        raise InputError(f"{sheet.name}: over the limit of {_MAX_HOLDINGS:,} holdings; group them")
    rows, totals, skipped = [], [], []
    for row in range(header + 1, len(sheet.cells)):
        cells = sheet.text(row)
        maturity, value = cells[columns["maturity"]], cells[columns["value"]]
        is_amount = any(math.isfinite(_numbers.amount(value, mark)) for mark in ".,")
        names = [*map(_labels.words, cells)]
        if any(map(_TOTAL.fullmatch, names)):  # even with an average maturity beside it
            totals.append(row)
        elif _is_maturity(maturity) or maturity[:1].isdigit():
            rows.append(row)
        elif any(map(SUMMARY.search, names)):
            skipped.append(row)
        elif is_amount or rows and maturity and value and cells != sheet.text(header):
            rows.append(row)  # to be refused by name, unless another cell says "cash"
        else:
            skipped.append(row)
    if not rows:
        raise InputError(
            f"{sheet.name}: no holdings below the headings; add a row such as 5,100000"
        )
    sheet.check_widths(np.array(rows), header, columns["value"])
    for row in rows if sheet.delimiter == "," else []:
        value, *rest = sheet.text(row)[columns["value"] :]
        if rest and re.fullmatch(r"\D*\d{1,3},0\d\d(\.\d+)?", f"{value},{rest[0]}"):
            raise InputError(
                f"{sheet.where(row)}: the comma in {shown(value + ',' + rest[0])} splits it into "
                "two cells; put the amount in quotes"
            )
    if lines := [str(sheet.lines[row]) for row in sorted([*range(header), *totals, *skipped])]:
        notes.append(f"skipped as totals or notes: line{'s' * (len(lines) > 1)} {some(lines, 10)}")
    unused = [
        name for at, name in enumerate(sheet.text(header)) if name and at not in columns.values()
    ]
    if unused:
        notes.append(f"not used: {', '.join(map(shown, unused[:10]))}")
    return np.array(rows), totals


def _is_maturity(text: str) -> bool:
    return _is_cash(text) or is_date(text) or _numbers.is_number(text) or _tenor(text) is not None


def _is_cash(text: str) -> bool:
    return _labels.words(text) in ("cash", "overnight", "o/n")


def _tenor(text: str) -> float | None:
    """Only a tenor alone: in a longer text it may be the term at issue."""
    alone = re.fullmatch(r"([\d.,]+[ -]?[a-z]+ ?){1,2}", _labels.words(text[:40]))
    return _labels.tenor(text) if alone else None


def _maturities(
    sheet: Sheet,
    header: int,
    rows: np.ndarray,
    column: int,
    as_of: str | datetime.date,
    order: str | None,
    notes: list[str],
) -> np.ndarray:
    cells = sheet.cells[rows, column]
    unit = _labels.tenor_unit(sheet.cells[header, column])
    dated = np.array([is_date(cell, serials=unit is None) for cell in cells])
    years = np.full(len(rows), np.nan)
    for at in np.flatnonzero(~dated):
        text = cells[at].strip()
        if _is_cash(text) or not text and any(map(_is_cash, sheet.cells[rows[at]])):
            years[at] = 0
        elif _numbers.is_number(text):
            years[at] = _numbers.rate(text) / _labels.PER_YEAR[unit or "years"]
        elif (named := _tenor(text)) is not None:
            years[at] = named
    if dated.any():
        try:
            today = np.datetime64(pd.Timestamp(as_of).date(), "D")
        except (ValueError, TypeError):
            raise InputError(f"as_of={as_of!r}: not a date; write it as 2024-01-31") from None
        days, said = parse_dates(
            cells[dated],
            lambda at: sheet.where(rows[dated][at]),
            order,
            future=True,
            flag="--maturity-order",
        )
        years[dated] = (days - today).astype(float) / 365.25
        notes += [*said, f"years to maturity are counted from {today}"]
    for at in np.flatnonzero(~((years >= 0) & (years <= _labels.MAX_YEARS)))[:1]:
        place = f"{sheet.where(rows[at])}: the maturity {shown(cells[at])}"
        if dated[at] and years[at] < 0:
            raise InputError(f"{place} is before {today}; remove the bond, or list it as cash")
        raise InputError(
            f"{place} is not 0 to {_labels.MAX_YEARS} years; write years (2.5), a tenor (18M), "
            "a date (2030-05-15) or cash"
        )
    return years


def _coupons(
    sheet: Sheet, header: int, rows: np.ndarray, column: int | None, notes: list[str]
) -> np.ndarray:
    if column is None:
        notes.append("no coupon column: all are taken as zero-coupon bonds")
        return np.zeros(len(rows))
    cells = sheet.cells[rows, column]
    coupons, signed = _numbers.rates(cells)
    for at in np.flatnonzero([cell.strip().startswith("#") for cell in cells]):
        coupons[at] = math.inf  # a spreadsheet's error is not a coupon of zero
    if blank := int(np.isnan(coupons).sum()):
        notes.append(f"{blank} with no coupon, taken as zero-coupon")
    coupons[np.isnan(coupons)] = 0
    said = _labels.stated("units", [sheet.cells[header, column]])
    if said == {"decimal"}:
        coupons = np.where(signed, coupons, np.round(100 * coupons, 12))
    for at in np.flatnonzero((coupons < 0) | (coupons > _MAX_COUPON_PCT))[:1]:
        raise InputError(
            f"{sheet.where(rows[at])}: the coupon {shown(cells[at])} is not 0% to "
            f"{_MAX_COUPON_PCT}%; write it in percent a year, as 4.25"
        )
    # The lowest Treasury coupon is 0.125%, and Japan's usual floor is 0.1%.
    if not said and 0 < (highest := coupons[~signed].max(initial=0)) < 0.1:
        raise InputError(
            f"{sheet.name}: the coupon {highest:g} may be {highest:g}% or {100 * highest:g}%; "
            "name the column coupon_pct or coupon_decimal"
        )
    for at in np.flatnonzero((coupons > 0) & (coupons < 0.1) & ~signed & (not said))[:1]:
        notes.append(
            f"warning: the coupon of {sheet.where(rows[at])} is read as {coupons[at]:g}%, in "
            f"percent like the others; if it is {100 * coupons[at]:g}%, write that"
        )
    return coupons
