"""Write the manual's list of publishers from the reader's table, bondmdp/files/publishers.toml."""

import re
from itertools import groupby
from pathlib import Path

from bondmdp.files._publishers import PUBLISHERS, Publisher
from paperlib._files import write_atomically

PAGE = Path(__file__).parents[1] / "docs" / "curves.md"


def reading(layout: Publisher) -> str:
    """Such as "zero, continuous, real"."""
    if layout.kind == "discount":
        parts = ["discount rate"]
    else:
        parts = [layout.kind, layout.compounding or ""]
    parts += [layout.units * (layout.units != "percent"), "real" * layout.real]
    return ", ".join(filter(None, [*parts, layout.averages and "averages"]))


def listing() -> str:
    """A Markdown table, with a row for each publisher."""
    rows = ["| Publisher | Read | Left out |", "| --- | --- | --- |"]
    for (name, source), layouts in groupby(PUBLISHERS, lambda one: (one.name, one.source)):
        examples: dict[str, list[str]] = {}
        for layout in layouts:
            how = reading(layout) if layout.yields else ""
            examples.setdefault(how, []).append(f"`{layout.example}`")
        left_out = ", ".join(examples.pop("", []))
        read = "; ".join(f"{', '.join(codes)} ({how})" for how, codes in examples.items())
        rows.append(f"| [{name}]({source}) | {read} | {left_out} |")
    return "\n".join(rows)


def updated(page: str) -> str:
    between = r"(?s)(?<=<!-- publishers -->\n).*(?=<!-- end of publishers -->)"
    return re.sub(between, lambda _: f"\n{listing()}\n\n", page)


if __name__ == "__main__":
    write_atomically(PAGE, updated(PAGE.read_text("utf-8")))
