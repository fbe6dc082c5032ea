"""A column of market values: its decimal mark, its currency and its scale."""

import math
import re

import numpy as np

from bondmdp.files import _labels, _numbers
from bondmdp.files._cells import Sheet, shown
from paperlib.errors import InputError

_MAX_VALUE = 1e18
MARKS = {"point": ".", "comma": ","}
_SCALES = {1e3: r"'?000s?|thousands?|k", 1e6: "millions?|mm|mn|mio|m", 1e9: "billions?|bn"}
_IN_A_NOTE = r"(\bin |[$€£¥] ?|\b(usd|eur|gbp|jpy|chf|cad|aud) ?)({})(?![a-z\d]|[,.']\d)"


def market_values(
    sheet: Sheet,
    header: int,
    rows: np.ndarray,
    totals: list[int],
    columns: dict[str, int],
    chosen: str | None,
    notes: list[str],
) -> np.ndarray:
    cells = sheet.cells[rows, columns["value"]]
    mark = MARKS[chosen] if chosen else _mark(sheet, rows, columns, notes)
    values = np.array([math.inf if "%" in c else _numbers.amount(c, mark) for c in cells])
    for at in np.flatnonzero(~((values >= 0) & (values <= _MAX_VALUE)))[:1]:
        problem = (
            "is negative; short positions are not supported"
            if values[at] < 0
            else (f"is not an amount; write it as 1250000{mark}50")
        )
        raise InputError(f"{sheet.where(rows[at])}: the value {shown(cells[at])} {problem}")
    if not values.any():
        raise InputError(f"{sheet.name}: every value is 0; list a holding, or cash at maturity 0")

    _check_one_currency(sheet, header, rows, cells)
    for row in totals[-1:]:
        total = _numbers.amount(sheet.cells[row, columns["value"]], mark)
        if math.isfinite(total) and not math.isclose(total, values.sum(), rel_tol=1e-3):
            notes.append(f"warning: they do not add up to the {total:,.2f} of {sheet.where(row)}")
    return values * _scale(sheet, header, rows, columns["value"], notes)


def _scale(sheet: Sheet, header: int, rows: np.ndarray, column: int, notes: list[str]) -> float:
    """What the heading multiplies by, as `value ($000)`, or else a note, as `in thousands`."""
    heading = _labels.words(sheet.cells[header, column])
    for scale, pattern in _SCALES.items():
        if re.search(rf"(?<![a-z\d])({pattern})(?![a-z])", heading):
            notes.append(f"values were multiplied by {scale:,.0f}, as their heading says")
            return scale
    said = {}
    for row in np.setdiff1d(range(len(sheet.cells)), [header, *rows]):
        text = _labels.words(" ".join(sheet.text(row)))
        for scale, pattern in _SCALES.items():
            if re.search(_IN_A_NOTE.format(pattern), text):
                said[scale] = (row, text)
    for scale, (row, text) in said.items():
        if len(said) > 1 or re.search(r"\b(face|par|nominal|notional)\b", text):
            raise InputError(
                f"{sheet.where(row)}: {shown(text)} may or may not scale the market values; remove "
                "it, and put any scale in their heading, as 'value (thousands)'"
            )
        notes.append(f"values were multiplied by {scale:,.0f}, as line {sheet.lines[row]} says")
    return next(iter(said), 1.0)


def _check_one_currency(sheet: Sheet, header: int, rows: np.ndarray, values: np.ndarray) -> None:
    codes = {*map(_numbers.currency, values)}
    for column, name in enumerate(sheet.text(header)):
        if _labels.words(name) in ("currency", "ccy"):
            codes |= {_numbers.currency(c) or c.strip().upper() for c in sheet.cells[rows, column]}
    codes -= {"", "$"} if any(code.endswith("D") for code in codes) else {""}
    if len(codes) > 1:
        names = " and ".join(map(shown, sorted(codes)[:3]))
        raise InputError(f"{sheet.name}: values in {names}; convert them to one currency")


def _mark(sheet: Sheet, rows: np.ndarray, columns: dict[str, int], notes: list[str]) -> str:
    """The decimal mark of the values, from the values themselves or else from their neighbours."""
    cells = sheet.cells[rows, columns["value"]]
    marks = _numbers.decimal_marks(cells)
    if len(marks) > 1:
        raise InputError(
            f"{sheet.name}: values have both decimal points and decimal commas; write them one way"
        )
    doubtful = [at for at, cell in enumerate(cells) if _numbers.reads_two_ways(cell)]
    if marks or not doubtful:
        return marks.pop() if marks else "."
    marks = _numbers.decimal_marks(sheet.cells[rows][:, [*columns.values()]].flat)
    text = cells[doubtful[0]]
    # Commas between cells, or a dollar sign, go with a point. But 250.000 is seldom meant as 250.
    pointed = sheet.delimiter == "," or _numbers.currency(text) in ("$", "GBP")
    if not marks and pointed and not any(re.search(r"\.\d00", cells[at]) for at in doubtful):
        marks = {"."}
    if len(marks) != 1:
        one, other = (_numbers.amount(text, mark) for mark in ".,")
        raise InputError(
            f"{sheet.where(rows[doubtful[0]])}: the value {shown(text)} may be {one:g} or "
            f"{other:g}; pass --decimal-mark point or --decimal-mark comma"
        )
    mark = marks.pop()
    notes.append(
        f"{shown(text)} is read as {_numbers.amount(text, mark):g} (--decimal-mark changes this)"
    )
    return mark
