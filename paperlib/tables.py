"""A table as text, HTML, CSV, Markdown and LaTeX. Text in its cells stays text in each."""

import re
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd
from tabulate import tabulate

from paperlib._files import write_atomically

Digits = int | Mapping[Any, int]

_LATEX = {char: "\\" + char for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "±": r"$\pm$",
    "ρ": r"$\rho$",
    "\n": " ",
}


def number(value: float, digits: int) -> str:
    """Fixed decimals, never "-0.00", and empty for a missing value."""
    return "" if pd.isna(value) else f"{round(value, digits) + 0.0:.{digits}f}"


def plus_minus(value: float, error: float, digits: int) -> str:
    """An estimate with its standard error, or alone where a single seed gives none."""
    return number(value, digits) + ("" if pd.isna(error) else f" ± {number(error, digits)}")


def formatted(frame: pd.DataFrame, digits: Digits = 4) -> pd.DataFrame:
    """Every cell as text. A named index becomes columns; `digits` is one number or by column."""
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index()
    elif not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(names=[" " * level for level in range(frame.index.nlevels)])
    columns = {}
    for name, column in frame.items():
        places = digits if isinstance(digits, int) else digits.get(name, 4)
        heading = " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)
        columns[heading] = [_cell(value, places) for value in column]
    return pd.DataFrame(columns, dtype=object)


def _cell(value: Any, digits: int) -> str:
    if isinstance(value, float):
        return number(value, digits)
    return "" if pd.isna(value) else str(value)


def to_text(table: pd.DataFrame) -> str:
    """A formatted table for a terminal, whole."""
    return _tabulate(table, "simple")


def to_html(table: pd.DataFrame) -> str:
    """A formatted table for a notebook or a page, whole."""
    with pd.option_context("display.max_colwidth", None):
        html = table.map(lambda cell: cell.replace("\n", "\x01")).to_html(index=False, border=0)
    return re.sub(r"\n\s*", "", html).replace("\x01", "<br>")


def to_csv(table: pd.DataFrame) -> str:
    """CSV in which a spreadsheet finds no formula."""

    def inert(cell: Any) -> Any:
        if isinstance(cell, Real) or not isinstance(cell, str) or _is_number(cell):
            return cell
        return "'" + cell if cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell

    return table.map(inert).rename(columns=inert).to_csv(index=False, lineterminator="\n")


def write_table(table: pd.DataFrame, stem: Path, note: str = "") -> None:
    """Write a formatted table as `.csv`, `.md` and `.tex` (booktabs)."""

    def markdown(text: str) -> str:
        return re.sub(r"([\\|*_`<>\[\]$])", r"\\\1", text).replace("\n", " ")

    def latex(text: str) -> str:
        return "".join(_LATEX.get(char, char) for char in text)

    md = _tabulate(table.map(markdown).rename(columns=markdown), "pipe")
    heading, *rows = (
        " & ".join(map(latex, row)) + r" \\" for row in [table.columns, *table.values]
    )
    columns = "".join(side[0] for side in _alignment(table))
    tex = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", heading, r"\midrule", *rows]
    tex += [r"\bottomrule", r"\end{tabular}"]
    if note:
        md += f"\n\n{markdown(note)}"
        tex += ["", rf"{{\footnotesize {latex(note)}}}"]
    for suffix, text in (("csv", to_csv(table)), ("md", md + "\n"), ("tex", "\n".join(tex) + "\n")):
        write_atomically(f"{stem}.{suffix}", text)


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[\d.,]+(e[-+]?\d+)?%?( ± [\d.]+)?", cell))


def _alignment(table: pd.DataFrame) -> list[str]:
    numeric = (all(_is_number(cell) for cell in column if cell) for _, column in table.items())
    return ["right" if is_numeric else "left" for is_numeric in numeric]


def _tabulate(table: pd.DataFrame, style: str) -> str:
    align = _alignment(table) if len(table) else None
    rows = table.values.tolist()
    return tabulate(rows, list(table), tablefmt=style, disable_numparse=True, colalign=align)
