"""The named results that notebooks write, and the pages that are filled from them."""

import json
import re
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from jinja2 import StrictUndefined, Template, UndefinedError

from bondmdp._folders import shipped
from paperlib.errors import InputError, RunError

_PART = re.compile(r"(<!-- findings -->\n).*?(<!-- /findings -->)", re.S)


def read_values(path: Path) -> dict[str, Any]:
    """One `values_<group>.json`: its `seeds`, its `values`, and how each of its `checks` fell."""
    try:
        found = json.loads(path.read_bytes())
        is_paper, _ = (
            found["is_paper"],
            (found["seeds"], dict(found["values"]), dict(found["checks"])),
        )
    except (OSError, ValueError, LookupError, TypeError):
        raise InputError(
            f"{path}: not a notebook's values; run `bondmdp reproduce` again"
        ) from None
    if not is_paper:
        raise InputError(
            f"{path}: comes from a changed scenario, to which the text would not apply; run "
            "`bondmdp reproduce` without --scenario, into a new folder"
        )
    return found


def fill(template: str, tables: Path) -> str:
    """A Jinja template, in which `audit.ceiling` is a value and `holds(group, check)` a guard."""
    groups = {
        path.stem[len("values_") :]: read_values(path) for path in tables.glob("values_*.json")
    }

    def holds(group: str, check: str) -> str:
        if not groups.get(group, {}).get("checks", {}).get(check):
            raise RunError(f"the text says that {check}, and {group}'s results do not; rewrite it")
        return ""

    names = {group: SimpleNamespace(**found["values"]) for group, found in groups.items()}
    try:
        page = Template(template, undefined=StrictUndefined, keep_trailing_newline=True)
        return page.render(names, holds=holds)
    except UndefinedError as error:
        raise RunError(f"a value is missing ({error}); run `make notebooks`") from None


def findings(tables: Path) -> str:
    """The headline results, as Markdown with links from the project's root."""
    return fill((shipped("article") / "findings.md").read_text(encoding="utf-8"), tables)


def with_findings(readme: str, tables: Path) -> str:
    """The README, with today's findings between its two markers."""
    return _PART.sub(lambda part: part[1] + findings(tables) + part[2], readme)
