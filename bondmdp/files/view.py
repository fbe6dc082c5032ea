"""The curve that a user expects at the horizon."""

import re
from typing import Any

import pandas as pd

from bondmdp.files import _labels, _numbers
from bondmdp.files._cells import Source, read_sheets
from bondmdp.files._dates import is_date
from bondmdp.files.curves import read_curves
from paperlib.errors import InputError


def read_view(source: Source, **reading: Any) -> pd.Series:
    """Zero yields by tenor: a curve file's last curve, or a list of tenors and yields with no date.

    `reading` is passed to `read_curves`, whose notes are in the result's `attrs["notes"]`.
    """
    sheet, table = read_sheets(source)[0], source
    if not any(map(is_date, sheet.cells[:50].flat)) and 2 in sheet.cells.shape:
        rows = sheet.cells if _is_long(sheet.cells.tolist()) else sheet.cells.T
        headed = not _numbers.is_number(rows[0, 1])
        table = pd.DataFrame(rows[int(headed) :], columns=["tenor", "yield"])
        if headed:
            unit = _labels.tenor_unit(rows[0, 0])
            table.columns = [f"tenor {unit or ''}".strip(), rows[0, 1]]
        table.insert(0, "date", "2000-01-31")
    try:
        curves = read_curves(table, **reading)
    except InputError as error:
        cause = re.sub(r"; pass .*", "", str(error).replace("DataFrame", sheet.name, 1))
        raise InputError(
            f"{cause}; a view lists the yields expected at the horizon, as '2Y,3.8' under the "
            "headings 'tenor,yield_pct'"
        ) from None
    curve, notes = curves.zeros.iloc[-1].dropna(), curves.notes
    if table is not source:
        notes = [f"Read {sheet.name}", *(note for note in notes[2:] if "  dates:" not in note)]
    # The flags for reading curves apply to the history, and not to a view.
    curve.attrs["notes"] = [re.sub(r": --[^)]*\)", ")", note) for note in notes]
    return curve


def _is_long(rows: list[list[str]]) -> bool:
    return len(rows[0]) == 2 and (len(rows) > 2 or _labels.tenor(rows[0][1]) is None)
