"""The API reference: a page for each package, with its public modules' docstrings."""

import ast
from pathlib import Path

_ROOT = Path(__file__).parent.parent
_INTRODUCTION = """\
# API reference

The public modules of `paperlib`. [Architecture](../docs/architecture.md) shows how they fit
together. A name that starts with an underscore is private, and may change.

| Package | Purpose |
| --- | --- |
"""


def pages() -> dict[str, str]:
    """The text of each page, by file name."""
    found, rows = {}, []
    for init in [_ROOT / "__init__.py", *sorted(_ROOT.glob("*/__init__.py"))]:
        package = ".".join(init.parent.relative_to(_ROOT.parent).parts)
        if package == "paperlib.cli":
            continue
        text = _section(package, "=")
        for path in sorted(init.parent.glob("[!_]*.py")):
            text += _section(f"{package}.{path.stem}", "-")
        found[f"{package}.rst"] = text
        about = ast.get_docstring(ast.parse(init.read_bytes())) or ""
        purpose = " ".join(about.split("\n\n")[0].split())
        rows.append(f"| [`{package}`]({package}.rst) | {purpose} |")
    contents = ["```{toctree}", ":hidden:", "", *(name[:-4] for name in found), "```"]
    return found | {"index.md": _INTRODUCTION + "\n".join([*rows, "", *contents, ""])}


def _section(module: str, underline: str) -> str:
    return f"{module}\n{underline * len(module)}\n\n.. automodule:: {module}\n\n"
