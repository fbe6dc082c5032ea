"""Which parts of an exercise a student is given. docs/teaching.md describes the convention."""

import ast
from collections.abc import Callable

from nbformat import NotebookNode

HIDDEN = "# Hidden from students:"


def is_tagged(cell: NotebookNode, tag: str) -> bool:
    return tag in cell.metadata.get("tags", [])


def split_check(source: str) -> tuple[str, str]:
    """The assertions that a student sees, and those that are kept for marking."""
    visible, _, hidden = source.partition(HIDDEN)
    return visible.strip(), hidden.strip()


def with_answers(source: str, rewrite: Callable[[str], str]) -> str | None:
    """A solution with each function's body rewritten, and the rest as it was.

    None if the cell holds more than documented functions and calls of `study`, since the rest
    might then be part of the answer.
    """
    lines, parts = source.splitlines(), []
    for node in ast.parse(source).body:
        if isinstance(node, ast.FunctionDef) and ast.get_docstring(node):
            given = node.body[0].end_lineno
            body = rewrite("\n".join(lines[given : node.end_lineno]))
            parts.append("\n".join([*lines[node.lineno - 1 : given], body]))
        elif isinstance(node, ast.Expr) and ast.unparse(node).startswith("study."):
            parts.append("\n".join(lines[node.lineno - 1 : node.end_lineno]))
        else:
            return None
    return "\n\n\n".join(parts)
