"""A table as text, HTML, CSV, Markdown and LaTeX. Text in its cells stays text in each."""

import re
from collections.abc import Mapping
from itertools import groupby
from numbers import Real
from pathlib import Path
from textwrap import wrap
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
    "×": r"$\times$",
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


def write_table(table: pd.DataFrame, stem: Path, note: str = "", caption: str = "") -> None:
    """Write a formatted table as `.csv`, `.md` and `.tex`."""

    def markdown(text: str) -> str:
        return re.sub(r"([\\|*_`<>\[\]$])", r"\\\1", text).replace("\n", " ")

    caption = caption or stem.name.replace("_", " ").capitalize()
    md = _tabulate(table.map(markdown).rename(columns=markdown), "pipe")
    md = "\n\n".join(filter(None, [markdown(caption), md, markdown(note)])) + "\n"
    tex = _to_latex(table, _latex(caption), re.sub(r"\W", "", stem.name), _latex(note))
    for suffix, text in (("csv", to_csv(table)), ("md", md), ("tex", tex)):
        write_atomically(f"{stem}.{suffix}", text)


def _to_latex(table: pd.DataFrame, caption: str, label: str, note: str) -> str:
    """Floats that fit the page. Headings that share their start are grouped, and so are rows."""
    above, rules, names = [], "", list[str]()
    for start, group in groupby(table, lambda name: name.partition(", ")[0]):
        first, shared = len(names) + 1, len(members := list(group)) > 1
        names += [name.partition(", ")[2] if shared else name for name in members]
        above.append(rf"\multicolumn{{{len(members)}}}{{c}}{{{_latex(start)}}}" if shared else "")
        rules += rf"\cmidrule(lr){{{first}-{len(names)}}}" * shared
    stacked = (r"\\".join(map(_latex, wrap(name, 12, break_long_words=False))) for name in names)
    head = [" & ".join(above) + r" \\ " + rules] * bool(rules)
    head += [" & ".join(rf"\shortstack{{{name}}}" for name in stacked) + r" \\"]
    widths = table.map(len).max()
    columns = "".join("p{6cm}" if w > 45 else s[0] for w, s in zip(widths, _alignment(table)))
    lines, size = ["% Needs the packages booktabs and graphicx."], 16 if widths.max() > 45 else 36
    for start in range(0, max(len(table), 1), size):
        rows = table.values[start : start + size].tolist()
        grouped, body = len({row[0] for row in rows}) < len(rows), list[str]()
        for before, row in zip([[None], *rows], rows):
            body += [r"\midrule"] * (not body or (grouped and row[0] != before[0]))
            body += [
                " & ".join(map(_latex, ["" if row[0] == before[0] else row[0], *row[1:]])) + r" \\"
            ]
        title = (
            rf"Table~\ref{{tab:{label}}}, continued\par"
            if start
            else rf"\caption{{{caption}}}\label{{tab:{label}}}"
        )
        lines += [
            r"\begin{table}[htbp]\centering\small\setlength{\tabcolsep}{4pt}",
            title + r"\smallskip",
        ]
        lines += [r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"]
        lines += [
            rf"\begin{{tabular}}{{{columns}}}\toprule",
            *head,
            *body,
            r"\bottomrule\end{tabular}}",
        ]
        lines += [rf"\par\smallskip{{\footnotesize {note}\par}}\end{{table}}"]
    return "\n".join(lines) + "\n"


def _latex(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in text)


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[\d.,]+(e[-+]?\d+)?%?( ± [\d.]+)?", cell))


def _alignment(table: pd.DataFrame) -> list[str]:
    numeric = (all(_is_number(cell) for cell in column if cell) for _, column in table.items())
    return ["right" if is_numeric else "left" for is_numeric in numeric]


def _tabulate(table: pd.DataFrame, style: str) -> str:
    align = _alignment(table) if len(table) else None
    rows = table.values.tolist()
    return tabulate(rows, list(table), tablefmt=style, disable_numparse=True, colalign=align)
