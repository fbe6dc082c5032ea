"""Where a sheet keeps its dates and its series: wide, long, or with dates across the top."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from bondmdp.files import _labels
from bondmdp.files._cells import HEAD_ROWS, Sheet, shown
from bondmdp.files._dates import is_date
from bondmdp.files._labels import bare_tenor, tenor, words
from bondmdp.files._numbers import is_missing, is_number
from paperlib.errors import InputError

MAX_SERIES = 2_000

_DATE = re.compile(r"(observation |trade |curve |as of )?(date|datum)|time period|as ?of|day|month")
_OTHER_DATE = re.compile(r"maturity|updated?|modified|created|exported|realtime|vintage")
_TENOR = re.compile(r"\b(maturit|tenor|laufzeit|(term|ttm|tau|horizon|years|months)\b)")
_VALUE = re.compile(
    r"\b(value|yields?|rates?|zero|spot|par|ytm|pct|percent|rendite|zins|wert|close)\b"
)
_DESCRIPTION = re.compile(
    r"key|kind|(rate |curve )?type|curve( name)?|units?|series( id| name)?|title( compl)?|"
    r"country|currency|variable|compounding"
)
_METADATA = re.compile(r"decimals|dezimal|multiplier|format|frequency|update|[ck]omment|^notes?\b")
SUMMARY = re.compile(r"\b((sub)?totals?|sum|summe|gesamt|average|avg|mean|median|min|max|count)\b")


class NoYields(InputError):
    """Nothing here looks like a table of yields. In a workbook, another sheet may."""


@dataclass(frozen=True)
class Series:
    """The cells of one tenor."""

    labels: list[str]  # its heading, and then whatever else describes it
    years: float | None  # where a label gives the tenor with its unit
    number: float | None  # where it gives only a number
    column: int
    rows: np.ndarray


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    header: int
    date_column: int
    rows: np.ndarray  # those with a date
    series: list[Series]
    title: list[str]  # the text above the data that belongs to no one series
    tenor_unit: str | None  # what the sheet says that bare numbers count
    unused: list[str]  # headings
    skipped: list[int]  # rows below the header


def find_table(sheet: Sheet, lone_series: bool = False) -> Table:
    """Locate the data. With `lone_series`, one column of numbers needs no tenor."""
    if not sheet.cells.size:
        raise NoYields(f"{sheet.name}: empty; export the table again")
    try:
        return _table(sheet, lone_series)
    except NoYields as error:
        try:
            return _table(sheet.transposed(), False)
        except NoYields:
            raise error from None


def _table(sheet: Sheet, lone_series: bool) -> Table:
    date_column, start, serials = _first_date(sheet)
    if sheet.cells.shape[1] > MAX_SERIES:
        raise NoYields(f"{sheet.name}: over the limit of {MAX_SERIES:,} columns; keep fewer")
    codes, distinct = pd.factorize(sheet.cells[start:, date_column])
    dated = np.array([is_date(text, serials) for text in distinct])[codes]
    rows = start + np.flatnonzero(dated)
    head = [sheet.text(row) for row in range(start)]
    found = _long(sheet, head, date_column, rows) or _wide(sheet, head, date_column, rows)
    if not found and lone_series:
        found = _lone(sheet, head, date_column, rows)
    if not found:
        raise NoYields(_why_no_tenors(sheet, head, date_column, rows))
    header, series, unit, used = found

    columns = sorted({one.column for one in series})
    _check_one_date_column(sheet, rows, date_column, columns)
    skipped = [*range(header + 1, start), *(start + np.flatnonzero(~dated)).tolist()]
    for row in skipped:
        _check_skipped(sheet, row, header, date_column, columns, above=row < start)
    short = np.flatnonzero(sheet.widths[rows] <= max(used))
    # A holiday may be a date alone.
    empty = [at for at in short if not any(map(is_number, sheet.cells[rows[at], columns]))]
    sheet.check_widths(np.delete(rows, empty), header, max(used))

    described = {label for one in series for label in one.labels}
    title = [cell for row in head[:header] for cell in row if cell and cell not in described]
    title += [row[date_column] for row in head[header:] if row[date_column]]
    filled = (_sample(sheet, rows) != "").any(axis=0)
    unused = [
        name or f"column {at + 1}"
        for at, name in enumerate(head[header])
        if (name or filled[at]) and at not in {date_column, *used}
    ]
    return Table(sheet, header, date_column, rows, series, title, unit, unused, skipped)


def _first_date(sheet: Sheet) -> tuple[int, int, bool]:
    """The column of dates, the first row of data, and whether Excel's day numbers count."""
    head = sheet.cells[: 2 * HEAD_ROWS, :MAX_SERIES]
    candidates = []

    @cache
    def numbers(row: int) -> set[int]:
        return {column for column, cell in enumerate(head[row]) if is_number(cell)}

    for column in range(head.shape[1]):
        cells = head[:, column]
        dated = [is_date(cell, True) for cell in cells]
        starts = np.flatnonzero(dated)
        # A date among the notes has no number beside it, but nor has a series before it begins.
        beside = (row for row in starts if len(numbers(row)) > (column in numbers(row)))
        in_a_run = len(starts) > 1 and dated[starts[-1] - 1] or dated[-1]
        start = next(beside, starts[-1] if in_a_run else None)
        if start is None:
            continue
        while start and dated[start - 1]:
            start -= 1
        above = [words(cell) for cell in cells[:start]]
        named = any(map(_DATE.fullmatch, above))
        spelt = any(map(is_date, cells[start:]))
        if spelt or named or column == 0:
            other = bool(above and _OTHER_DATE.search(above[-1]))
            rank = (named, not other, spelt, sum(dated[start:]), -column)
            candidates.append((rank, column, int(start), named or not spelt))
    if not candidates:
        raise NoYields(
            f"{sheet.name}: no rows with a date and a yield; a table needs headings such as "
            "date,2Y,5Y,10Y or date,maturity_years,yield, and below them dates such as 2024-01-31"
        )
    return max(candidates)[1:]


_Found = tuple[int, list[Series], str | None, list[int]]  # header, series, tenor unit, columns used


def _wide(sheet: Sheet, head: list[list[str]], date_column: int, rows: np.ndarray) -> _Found | None:
    def score(at: int) -> tuple[int, int, int]:
        cells = [cell for column, cell in enumerate(head[at]) if column != date_column]
        named = sum(tenor(cell) is not None for cell in cells)
        bare = [number for cell in cells if (number := bare_tenor(cell)) is not None]
        corner = words(head[at][date_column])
        if _METADATA.search(corner) or tenor(corner) is not None:
            return 0, 0, at
        if len(set(bare)) < len(bare):
            bare = []
        if named:
            return named + len(bare), 1, at
        return len(bare), 0, at if _DATE.fullmatch(corner) else -at

    # A row that names its units beats a row of bare numbers, which may be data with a bad date.
    scores = [score(at) for at in range(len(head))]
    titled = [
        s for s, row in zip(scores, head) if s[0] and _DATE.fullmatch(words(row[date_column]))
    ]
    scores = titled or scores
    most = max(scores, default=(0,))[0]
    if not most:
        return None
    header = abs(max((s for s in scores if 2 * s[0] > most), key=lambda s: (s[1], s[0], s[2]))[2])
    adjacent = header and not sheet.flipped and np.diff(sheet.lines)[header - 1] == 1
    groups = _groups(head[header - 1], date_column) if adjacent else [""] * len(head[header])
    series = []
    for column, name in enumerate(head[header]):
        years, number = tenor(name), bare_tenor(name)
        if column != date_column and (years is not None or number is not None):
            # Rows that are as full as the header describe its columns; others are notes.
            full = (row for row in head if sum(map(bool, row)) >= most and row is not head[header])
            labels = [name, groups[column], *(row[column] for row in full)]
            series.append(Series([*filter(None, labels)], years, number, column, rows))
    unit = _labels.tenor_unit(head[header][date_column])
    if _DATE.fullmatch(words(head[header][date_column])) or unit is None:  # "month" heads the dates
        notes = [cell for row in head[:header] for cell in row if _TENOR.search(words(cell))]
        unit = _labels.tenor_unit(" ".join(notes))
    return header, series, unit, [one.column for one in series]


def _groups(row: list[str], date_column: int) -> list[str]:
    """Names above the headings, each spread to the right as a merged cell is. One is a title."""
    names = [cell if column != date_column else "" for column, cell in enumerate(row)]
    if sum(map(bool, names)) < 2:
        return [""] * len(row)
    for column in range(1, len(names)):
        names[column] = names[column] or names[column - 1]
    return names


def _long(sheet: Sheet, head: list[list[str]], date_column: int, rows: np.ndarray) -> _Found | None:
    sample = _sample(sheet, rows)
    for header in reversed(range(max(len(head) - 3, 0), len(head))):
        names = [words(re.sub("(?<=[a-z])(?=[A-Z])", " ", name)) for name in head[header]]
        others = [at for at in range(len(names)) if at != date_column and tenor(names[at]) is None]
        named = [at for at in others if _heads_tenors(names[at])]
        tenors = [at for at in named if _mostly_tenors(sample[:, at], bare=True)]
        if len(others) == len(names) - 1:
            unnamed = [at for at in others if _mostly_tenors(sample[:, at], bare=False)]
            unnamed = [at for at in unnamed if not _METADATA.search(names[at])]
            tenors += sorted(unnamed, key=lambda at: len(sample[0, at]))  # a code before a title
        numeric = [at for at in others if at not in tenors and any(map(is_number, sample[:, at]))]
        values = [at for at in numeric if _VALUE.search(names[at])]
        if not values and len(numeric) == 1 and not is_missing(names[numeric[0]]):
            values = numeric
        if tenors and values:
            break
    else:
        return None
    about = [at for at in others if at != tenors[0] and _DESCRIPTION.fullmatch(names[at])]
    series = []
    for labels, members in _row_groups(sheet, rows, [tenors[0], *about]):
        years, number = tenor(labels[0]), bare_tenor(labels[0])
        if years is None and number is None:
            filled = [row for row in members if any(map(is_number, sheet.cells[row, values]))]
            if filled:
                raise InputError(
                    f"{sheet.where(filled[0])}: {shown(labels[0])} is not a maturity; write it "
                    "as 3M or 10Y, or remove the row"
                )
            continue
        for column in values:
            below = [row[column] for row in head[header:]]
            series.append(Series([*filter(None, labels + below)], years, number, column, members))
    unit = _labels.tenor_unit(" ".join(row[tenors[0]] for row in head[header:]))
    return header, series, unit, [tenors[0], *values]


def _heads_tenors(name: str) -> bool:
    """`maturity` does, but `yield to maturity` does not."""
    return bool(_TENOR.search(name)) and "yield" not in name


def _sample(sheet: Sheet, rows: np.ndarray) -> np.ndarray:
    """Rows from all over, since a series may be missing for years."""
    return sheet.cells[rows[np.unique(np.linspace(0, len(rows) - 1, 500).astype(int))]]


def _mostly_tenors(cells: np.ndarray, bare: bool) -> bool:
    distinct = set(cells)
    known = {c for c in distinct if tenor(c) is not None or bare and bare_tenor(c) is not None}
    return 2 * sum(cell in known for cell in cells) > len(cells)


def _row_groups(
    sheet: Sheet, rows: np.ndarray, columns: list[int]
) -> Iterator[tuple[list[str], np.ndarray]]:
    keys = pd.DataFrame({at: pd.factorize(sheet.cells[rows, at])[0] for at in columns})
    groups = keys.groupby(columns, sort=False)
    if groups.ngroups > MAX_SERIES:
        raise InputError(
            f"{sheet.name}: over the limit of {MAX_SERIES:,} different maturities; pass curves "
            "at fixed tenors, not single bonds"
        )
    for members in groups.indices.values():
        yield [cell.strip() for cell in sheet.cells[rows[members[0]], columns]], rows[members]


def _lone(sheet: Sheet, head: list[list[str]], date_column: int, rows: np.ndarray) -> _Found | None:
    sample = _sample(sheet, rows).T
    columns = [at for at, c in enumerate(sample) if at != date_column and any(map(is_number, c))]
    if len(columns) != 1 or not head:
        return None
    labels = [row[columns[0]] for row in reversed(head) if row[columns[0]]] or ["(no heading)"]
    return len(head) - 1, [Series(labels, None, None, columns[0], rows)], None, columns


def _why_no_tenors(sheet: Sheet, head: list[list[str]], date_column: int, rows: np.ndarray) -> str:
    if not head:
        return f"{sheet.name}: no headings above the data; add a line such as date,2Y,5Y,10Y"
    cells = [cell for row in head for at, cell in enumerate(row) if cell and at != date_column]
    for cell in sorted(cells, key=lambda cell: "beta" not in cell.lower()):
        if re.search(r"beta ?\d|parameter", words(cell)):
            return (
                f"{sheet.name}: holds no yields: {shown(' '.join(cell.split()))} is a parameter "
                "of a curve model; pass a file of yields by maturity"
            )
    for column, name in enumerate(head[-1]):
        if column == date_column or not _heads_tenors(words(name)):
            continue
        if _mostly_tenors(_sample(sheet, rows)[:, column], bare=True):
            return (
                f"{sheet.where(len(head) - 1)}: no column of yields among "
                f"{shown(', '.join(head[-1]))}; name the one to read 'yield'"
            )
        return (
            f"{sheet.where(rows[0], column)}: {shown(sheet.cells[rows[0], column])} under "
            f"{shown(name)} is not a tenor; pass curves at tenors such as 10Y, not single bonds"
        )
    return (
        f"{sheet.where(len(head) - 1)}: no maturity in the headings {shown(', '.join(head[-1]))}; "
        "name them as 3M or 10Y, add a maturity column, or for one series pass --tenor 10Y"
    )


def _check_one_date_column(sheet: Sheet, rows: np.ndarray, dates: int, columns: list[int]) -> None:
    """Tables pasted side by side have dates of their own, which drift apart at holidays."""
    for column in set(range(max(columns))) - {dates, *columns}:
        if not any(min(column, dates) < at < max(column, dates) for at in columns):
            continue
        ours, theirs = sheet.cells[rows, dates], sheet.cells[rows, column]
        differ = np.flatnonzero(ours != theirs)
        if len(differ) and any(is_date(cell, True) for cell in theirs[:HEAD_ROWS]):
            raise InputError(
                f"{sheet.where(rows[differ[0]], column)}: tables side by side have different "
                "dates; save each as a file, and pass them all"
            )


def _check_skipped(
    sheet: Sheet, row: int, header: int, date_column: int, columns: list[int], above: bool
) -> None:
    """A row with no date may be a note, a total or the header again, but not lost data."""
    cells = sheet.text(row)
    label, values = cells[date_column], [cells[at] for at in columns]
    if cells == sheet.text(header) or any(SUMMARY.search(words(cell)) for cell in cells):
        return
    if above and (_labels.tenor_unit(label) or _METADATA.search(words(label))):
        return  # such as "Multiplier: 1"
    if any(map(is_number, values)):
        raise InputError(
            f"{sheet.where(row, date_column)}: {shown(label)} is not a date, but there are numbers "
            "beside it; write it as 2024-01-31, or remove the row"
        )
    if not above and 2 * sum(tenor(value) is not None for value in values) > len(values):
        raise InputError(
            f"{sheet.where(row)}: a second table with other headings starts here; save each "
            "table as a file, and pass them all"
        )
    if len(columns) > 1 and sheet.widths[row] == 1 and is_date(re.split("[,;\t |]", cells[0])[0]):
        raise InputError(f"{sheet.where(row)}: its separator differs from the other lines'; fix it")
