"""From a table's cells to quotes in percent, with a note for each thing that was decided."""

import re
from dataclasses import dataclass, replace

import numpy as np

from paperlib.errors import InputError, suggest
from paperlib.market import _labels
from paperlib.market._cells import Sheet, shown
from paperlib.market._dates import parse_dates
from paperlib.market._labels import Publisher, stated, tenor_name
from paperlib.market._layout import NoYields, Series, Table, find_table
from paperlib.market._numbers import rates

LOWEST_PCT, HIGHEST_PCT = -20, 100
_TO_PERCENT = {"percent": 1, "decimal": 100, "bp": 0.01}


@dataclass(frozen=True)
class Choices:
    """What the user has settled; None leaves it to the file. See `read_curves`."""

    kind: str | None = None
    units: str | None = None
    compounding: str | None = None
    date_order: str | None = None
    tenor_unit: str | None = None
    tenor: str | None = None
    series: str | None = None
    sheet: str | None = None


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


def read_quotes(sheets: list[Sheet], choices: Choices) -> Quotes:
    """The yields of a file, which `read_sheets` has cut into cells."""
    table, notes = _choose_sheet(sheets, choices)
    sheet, series = table.sheet, table.series
    kind, compounding, why = _convention(table, choices)
    years = _maturities(table, choices, notes)

    counts = [len(one.rows) for one in series]
    rows = np.concatenate([one.rows for one in series])
    columns, owner = (
        np.repeat(x, counts) for x in ([s.column for s in series], range(len(series)))
    )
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
    known = _publisher(table, series[0])
    plain = quoted & ~signed
    units, reason = _units(table, choices, known, values[plain], max(years))
    if units != "percent":
        values = np.where(signed, values, np.round(values * _TO_PERCENT[units], 12))
    if (wild := (values < LOWEST_PCT) | (values > HIGHEST_PCT)).any():
        raise InputError(
            f"{place(int(np.argmax(wild)))}, read as {units}, is outside the limits of "
            f"{LOWEST_PCT}% to {HIGHEST_PCT}%; correct it, or set --units"
        )

    filled = np.flatnonzero(np.bincount(rows[quoted]))
    days, date_notes = parse_dates(
        sheet.cells[table.rows, table.date_column],
        lambda at: sheet.where(table.rows[at], table.date_column),
        choices.date_order,
        usual_order=known.date_order if known else None,
    )
    dates = days[np.searchsorted(table.rows, rows[quoted])]
    tenors = sorted({years[at] for at in np.flatnonzero(np.bincount(owner[quoted]))})
    distinct = np.unique(days[np.searchsorted(table.rows, filled)])
    gaps = int((~quoted & np.isin(rows, filled)).sum())
    lines = [
        f"source: {known.name + ' layout' if known else 'a table of your own'}",
        f"kind: {kind} yields, {compounding} {'coupons' if kind == 'par' else 'compounding'}{why}",
        f"units: {units}{reason}",
        f"dates: {len(distinct):,}, from {distinct[0]} to {distinct[-1]}",
        *date_notes,
        f"tenors: {_some([*map(tenor_name, tenors)], 20)}"
        + (f" ({gaps:,} missing value{'s' * (gaps > 1)})" if gaps else ""),
        *notes,
        _skipped(table, len(table.rows) - len(filled)),
    ]
    if table.unused:
        lines.append(f"not used: {_some([*map(shown, dict.fromkeys(table.unused))], 6)}")
    lines = [f"Read {sheet.name}", *(f"  {line}" for line in lines)]
    maturities = np.array(years)[owner[quoted]]
    place_of = rows[quoted], columns[quoted]
    return Quotes(sheet, kind, compounding, dates, maturities, values[quoted], *place_of, lines)


def _some(names: list[str], most: int) -> str:
    if len(names) <= most:
        return ", ".join(names)
    return f"{', '.join(names[:3])}, ..., {names[-1]} ({len(names)} in all)"


def _skipped(table: Table, empty: int) -> str:
    parts = [f"{table.header} above the headings"] if table.header else []
    if empty:
        parts.append(f"{empty:,} with no yield")
    if table.skipped:
        lines = [] if table.sheet.flipped else [*map(str, table.sheet.lines[table.skipped])]
        at = f" (at {_some(lines, 6)})" if lines else ""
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
            tables.append(_select(find_table(sheet, choices.tenor is not None), choices))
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
    return tables[0], [f"other sheets: {_some(others, 6)} (--sheet chooses)"] if others else []


def _publisher(table: Table, series: Series) -> Publisher | None:
    return _labels.publisher(series.labels + table.title)


def _kinds(table: Table, series: Series) -> set[str]:
    """What the file says that a series is. Words outrank a heading that anyone might type."""
    known = _publisher(table, series)
    if known and not known.date_order:
        return {known.kind}
    said = stated("kind", series.labels) or stated("kind", [*table.title, table.sheet.tab])
    return said or ({known.kind} if known else set())


def _select(table: Table, choices: Choices) -> Table:
    """Keep the series that are yields of one kind: zeros, if there is a choice."""
    name, series = table.sheet.name, table.series
    if choices.series is not None:
        wanted = _labels.words(choices.series)
        series = [s for s in series if any(wanted in _labels.words(text) for text in s.labels)]
        if not series:
            raise NoYields(
                f"{name}: no series has {shown(choices.series)} in its name; fix --series"
            )
    series = [one for one in series if not _is_something_else(one)] or _refuse(name, series)
    kinds = [_kinds(table, one) for one in series]
    if not any(kinds) and not choices.kind:
        for text in [*table.title, table.sheet.tab]:
            if _labels.names_forwards(text):
                raise NoYields(
                    f"{name}: {shown(text)} says that these are not zero or par yields; if they "
                    "are, pass --kind zero or --kind par"
                )
    if {"zero"} in kinds and {"par"} in kinds:
        series = [one for one, said in zip(series, kinds) if said == {choices.kind or "zero"}]
    kept = {id(one) for one in series}
    dropped = [one.labels[0] for one in table.series if id(one) not in kept]
    return replace(table, series=series, unused=table.unused + dropped)


def _is_something_else(series: Series) -> bool:
    if (known := _labels.publisher(series.labels[:1])) and not known.date_order:
        return _labels.not_a_yield(series.labels[0])
    # A long description may mention anything, as the ECB's does "yield error minimisation".
    short = [label for label in series.labels[1:] if len(label) < 40 or "Beta" in label]
    return any(map(_labels.not_a_yield, [series.labels[0], *short]))


def _refuse(name: str, series: list[Series]) -> list[Series]:
    label = next(filter(_labels.not_a_yield, series[0].labels))
    raise NoYields(
        f"{name}: holds no yields, only series such as {shown(label)}; pass zero or par yields"
    )


def _convention(table: Table, choices: Choices) -> tuple[str, str, str]:
    """The kind, the compounding, and how they are known."""
    said = set().union(*(_kinds(table, one) for one in table.series))
    if choices.kind:
        kind = choices.kind
        why = ", as you said" + (f", though the file says {min(said)}" if said - {kind} else "")
    elif len(said) > 1:
        raise InputError(
            f"{table.sheet.name}: its notes name both zero and par yields; pass --kind zero or "
            "--kind par"
        )
    elif said:
        kind, why = said.pop(), ""
    else:
        kind, why = "zero", " (assumed: --kind par or --compounding changes this)"
    known = _publisher(table, table.series[0])
    named = stated("compounding", table.series[0].labels) or stated("compounding", table.title)
    if choices.compounding:
        return kind, choices.compounding, why
    if known and known.kind == kind:
        return kind, known.compounding, why
    if len(named) == 1:
        return kind, named.pop(), why
    if "assumed" not in why and "zero pct" not in map(_labels.words, table.series[0].labels):
        why += " (the compounding is assumed: --compounding changes it)"
    return kind, "continuous" if kind == "zero" else "semiannual", why


def _maturities(table: Table, choices: Choices, notes: list[str]) -> list[float]:
    series, where = table.series, table.sheet.where(table.header)
    if series[0].years is None and series[0].number is None:
        series = [replace(series[0], years=_labels.tenor(choices.tenor or ""))]
    if all(re.fullmatch(r"y ?\d+", _labels.words(one.labels[0])) for one in series):
        # y3, y12, y24 are yields at so many months as often as Y2, Y10 are years.
        numbers = {one.years or 0 for one in series}
        if choices.tenor_unit or max(numbers) % 12 == 0 and len(numbers) > 1:
            series = [replace(one, years=None, number=one.years) for one in series]
    bare = {one.number for one in series if one.years is None and one.number is not None}
    unit = choices.tenor_unit or table.tenor_unit
    if bare and unit is None:
        unit = _likely_unit(bare)
        if unit is None:
            raise InputError(
                f"{where}: the maturities {_some([f'{n:g}' for n in sorted(bare)], 8)} may be "
                "months or years; pass --tenor-unit months or --tenor-unit years"
            )
        notes.append(f"maturities are in {unit} (assumed: --tenor-unit changes this)")
    per_year = _labels.PER_YEAR[unit or "years"]
    years = [(s.number or 0) / per_year if s.years is None else s.years for s in series]
    years = [*map(_labels.snap, years)]
    for one, maturity in zip(series, years):
        if not 0 < maturity <= _labels.MAX_YEARS:
            raise InputError(
                f"{table.sheet.name}: {shown(one.labels[0])} is {maturity:g} years, and must be "
                f"above 0 and at most {_labels.MAX_YEARS}; correct or remove it, or set --tenor-unit"
            )
    return years


def _likely_unit(numbers: set[float]) -> str | None:
    """Nobody quotes 0.25 months, or 5, 7 and 10 months with nothing at a year, or 120 years."""
    longest = max(numbers)
    if longest > 100:
        return "months" if numbers & {12, 24, 36} else None
    usual_in_years = len(numbers) > 1 and numbers & {5, 7, 10, 20} and longest % 6 + (longest == 30)
    return "years" if min(numbers) < 1 or usual_in_years and longest <= 50 else None


def _units(
    table: Table, choices: Choices, known: Publisher | None, values: np.ndarray, longest: float
) -> tuple[str, str]:
    """The units of `values`, which are those with no percent sign, and how they are known."""
    if not len(values):
        return "percent", ""
    if choices.units:
        return choices.units, ", as you said"
    name = table.sheet.name
    labels = [label for one in table.series for label in one.labels]
    said = stated("units", labels) or stated("units", table.title)
    if len(said) > 1:
        raise InputError(
            f"{name}: it names {' and '.join(sorted(said))} as units; convert the columns to one, "
            "or pass --units if they all share it"
        )
    if said:
        return said.pop(), ""
    if known and known.decimals is None:
        return "percent", ""
    low, high = values.min(), values.max()
    if high > 50 and np.median(values) > 20:
        raise InputError(
            f"{name}: values up to {high:g} may be basis points, or no yields at all; pass "
            "--units bp or --units percent"
        )
    # As decimals, these would be above 25% or below -3%.
    if high > 0.25 or low < -0.03:
        return "percent", "" if known else " (assumed: --units changes this)"
    if known and longest <= 5 and (np.round(values, known.decimals or 0) == values).all():
        coarse = known.decimals == 2 or high > 0.2 or longest <= 2
        if coarse:
            return "percent", " (assumed, as the publisher's: --units decimal changes this)"
    raise InputError(
        f"{name}: the largest yield, {high:g}, may be {high:g}% or {100 * high:g}%; pass "
        "--units percent or --units decimal"
    )
