"""Titles between the rows of a statement, which say what the bonds under them are."""

import re
from typing import NamedTuple

import numpy as np

from bondmdp.files import _descriptions, _labels
from bondmdp.files._columns import Columns

HELD_TO_MATURITY = re.compile(r"\b(htm|h(e|o)ld[- ]to[- ]maturity)\b")
_FOR_SALE = re.compile(r"\b(afs|available[- ]for[- ]sale|trading)\b")
_MIXED = re.compile(r"[,&]|\b(and|or|not?|non|ex(cl\w*)?|incl\w*)\b")


class Section(NamedTuple):
    """The last title above a row, the kind that it names, and whether it is held to maturity."""

    title: str = ""
    kind: str | None = None
    locked: bool = False


def sections(table: Columns, rows: np.ndarray) -> dict[int, Section]:
    """For each of these rows. A kind lasts to the next title, and an intent to the next intent."""
    found, now, holdings = {}, Section(), set(rows)
    for row in range(table.header + 1, max(holdings) + 1):
        cells = [*filter(None, table.sheet.text(row))]
        if row in holdings:
            found[row] = now
        elif cells and HELD_TO_MATURITY.search(cells[0].lower()) and "total" in cells[0].lower():
            now = Section()
        elif len(cells) == 1 and "total" not in (title := _labels.words(cells[0])):
            kind = None if _MIXED.search(title) else _descriptions.kind_in(title)
            locked = (now.locked or HELD_TO_MATURITY.search(title)) and not _FOR_SALE.search(title)
            now = Section(title, kind, bool(locked))
    return found
