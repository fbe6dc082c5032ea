"""The API reference: a page for each public module, from its docstrings."""

import ast
from pathlib import Path

_PACKAGE = Path(__file__).parent.parent


def pages() -> dict[str, str]:
    """The text of each page, by file name."""
    found, rows = {}, []
    for path in sorted(_PACKAGE.rglob("*.py"), key=lambda p: (p.parent, p.name)):
        parts = [
            part for part in path.relative_to(_PACKAGE).with_suffix("").parts if part != "__init__"
        ]
        if not parts or parts[0] == "cli" or any(part.startswith("_") for part in parts):
            continue
        if not path.with_name("__init__.py").exists():  # a notebook, in a wheel
            continue
        tree = ast.parse(path.read_text(encoding="utf-8"))
        if len(tree.body) < 2:  # a package with only a docstring
            continue
        module = ".".join(["paperlib", *parts])
        found[f"{module}.rst"] = f"{module}\n{'=' * len(module)}\n\n.. automodule:: {module}\n"
        purpose = " ".join((ast.get_docstring(tree) or "").split("\n\n")[0].split())
        rows.append(f"| [`{'.'.join(parts)}`]({module}.rst) | {purpose} |")
    contents = ["```{toctree}", ":hidden:", "", *(name[:-4] for name in found), "```"]
    introduction = (
        "The public modules of `paperlib`. [Architecture](../docs/architecture.md) shows how they "
        "fit together. A name that starts with an underscore is private, and may change."
    )
    table = ["| Module | Purpose |", "| --- | --- |", *rows]
    index = ["# API reference", "", introduction, "", *table, "", *contents, ""]
    return found | {"index.md": "\n".join(index)}
