"""From a table's cells to quotes in percent, with a note for each thing that was decided."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bondmdp.files._cells import Sheet, shown, some
from bondmdp.files._dates import parse_dates
from bondmdp.files._labels import Publisher, tenor_name
from bondmdp.files._layout import NoYields, Table, find_table
from bondmdp.files._meaning import (
    Choices,
    convention,
    maturities_of,
    mixed_curves,
    publisher_of,
    select_series,
    units_of,
)
from bondmdp.files._numbers import rates
from paperlib.errors import InputError, suggest

LOWEST_PCT, HIGHEST_PCT = -20, 100
_TO_PERCENT = {"percent": 1, "decimal": 100, "bp": 0.01}


@dataclass(frozen=True)
class Quotes:
    """One sheet's yields, a quote an element."""

    sheet: Sheet
    kind: str
    compounding: str
    dates: np.ndarray
    years: np.ndarray
    percent: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    notes: list[str]
    publisher: Publisher | None


def read_quotes(sheets: list[Sheet], choices: Choices) -> Quotes:
    """The yields of a file, which `read_sheets` has cut into cells."""
    table, notes = _choose_sheet(sheets, choices)
    sheet, series = table.sheet, table.series
    kind, compounding, why = convention(table, choices)
    years = maturities_of(table, choices, notes)

    counts = [len(one.rows) for one in series]
    rows = np.concatenate([one.rows for one in series])
    columns = np.repeat([one.column for one in series], counts)
    owner = np.repeat(range(len(series)), counts)
    values, signed = rates(sheet.cells[rows, columns])

    def place(at: int) -> str:
        cell, heading = sheet.cells[rows[at], columns[at]], series[owner[at]].labels[0]
        return f"{sheet.where(rows[at], columns[at])}: {shown(cell)} for {shown(heading)}"

    if np.isinf(values).any():
        at = int(np.argmax(np.isinf(values)))
        raise InputError(f"{place(at)} is not a number; correct it, or leave the cell empty")
    quoted = ~np.isnan(values)
    if not quoted.any():
        raise NoYields(f"{sheet.name}: every yield is missing; export the table again")
    known = publisher_of(table, series[0])
    plain = quoted & ~signed
    units, reason = units_of(table, choices, known, values[plain], max(years))
    if units != "percent":
        values = np.where(signed, values, np.round(values * _TO_PERCENT[units], 12))
    if (wild := (values < LOWEST_PCT) | (values > HIGHEST_PCT)).any():
        raise InputError(
            f"{place(int(np.argmax(wild)))}, read as {units}, is outside the limits of "
            f"{LOWEST_PCT}% to {HIGHEST_PCT}%; correct it, or set --units"
        )

    filled = np.bincount(rows[quoted], minlength=len(sheet.cells)) > 0
    days, date_notes = parse_dates(
        sheet.cells[table.rows, table.date_column],
        lambda at: sheet.where(table.rows[at], table.date_column),
        choices.date_order,
        usual_order=known.date_order if known else None,
    )
    dates = days[np.searchsorted(table.rows, rows[quoted])]
    tenors = sorted({years[at] for at in np.flatnonzero(np.bincount(owner[quoted]))})
    distinct = np.sort(pd.unique(days[filled[table.rows]].view(np.int64))).view(days.dtype)
    gaps = int((~quoted & filled[rows]).sum())
    lines = [
        f"source: {known.name + ' layout' if known else 'a table of your own'}",
        f"kind: {kind} yields, {compounding} {'coupons' if kind == 'par' else 'compounding'}{why}",
        f"units: {units}{reason}",
        f"dates: {len(distinct):,}, from {distinct[0]} to {distinct[-1]}",
        *date_notes,
        f"tenors: {some([*map(tenor_name, tenors)], 20)}"
        + (f"; {gaps:,} missing value{'s' * (gaps > 1)}" if gaps else ""),
        *notes,
        _skipped(table, len(table.rows) - int(filled.sum())),
    ]
    if table.unused:
        lines.append(f"not used: {some([*map(shown, dict.fromkeys(table.unused))], 6)}")
    lines = [f"Read {sheet.name}", *(f"  {line}" for line in lines), *mixed_curves(table)]
    maturities = np.array(years)[owner[quoted]]
    place_of = rows[quoted], columns[quoted]
    quotes = dates, maturities, values[quoted]
    return Quotes(sheet, kind, compounding, *quotes, *place_of, lines, known)


def _skipped(table: Table, empty: int) -> str:
    parts = [f"{table.header} above the headings"] if table.header else []
    if empty:
        parts.append(f"{empty:,} with no yield")
    if table.skipped:
        lines = [] if table.sheet.flipped else [*map(str, table.sheet.lines[table.skipped])]
        at = f" (at {some(lines, 6)})" if lines else ""
        parts.append(f"{len(table.skipped):,} with no date{at}")
    return f"rows skipped: {', '.join(parts) or 'none'}"


def _choose_sheet(sheets: list[Sheet], choices: Choices) -> tuple[Table, list[str]]:
    tabs = [sheet.tab for sheet in sheets]
    if choices.sheet is not None and any(tabs):
        if choices.sheet not in tabs:
            raise InputError(f"no sheet {shown(choices.sheet)}; {suggest(choices.sheet, tabs)}")
        sheets = [sheets[tabs.index(choices.sheet)]]
    elif "4. spot curve" in tabs:  # the Bank of England's; sheet 3 repeats its short end
        sheets = [sheets[tabs.index("4. spot curve")]]
    tables, failures = [], []
    for sheet in sorted(sheets, key=lambda sheet: -sheet.cells.size):
        try:
            tables.append(select_series(find_table(sheet, choices.tenor is not None), choices))
        except NoYields as error:
            failures.append(error)
    if not tables:
        raise failures[0] if failures else NoYields("the workbook has no sheet of cells; add one")
    if len(tables) > 1:
        raise InputError(
            f"{tables[0].sheet.name} holds yields, and so does {shown(tables[1].sheet.tab)}; "
            "choose one with --sheet NAME"
        )
    others = [shown(tab) for tab in tabs if tab != tables[0].sheet.tab]
    return tables[0], [f"other sheets: {some(others, 6)} (--sheet chooses)"] if others else []
