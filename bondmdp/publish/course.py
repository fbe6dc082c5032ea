"""The notebooks' exercises as an nbgrader course, with one problem sheet for each assignment.

A sheet leaves out the lessons around its exercises, so marking needs no network, and does not
depend on the parameters that a student has tried.
"""

import ast
import re
from collections.abc import Iterator
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from bondmdp.batch.notebooks import all_notebooks, read_notebook
from bondmdp.publish._exercises import HIDDEN, is_tagged, split_check, with_answers
from bondmdp.publish.copies import _write_unless_changed

_ASSIGNMENTS = {
    "class1": ("Class 1: from a yield curve to a Markov chain", range(1, 4)),
    "class2": ("Class 2: decisions, and a replication", range(4, 13)),
    "class3": ("Class 3: can the result be believed?", [*range(13, 17), *range(25, 28)]),
    "projects": ("Projects: real curves, and a treasury desk", range(17, 25)),
}
_CODE_POINTS, _WRITTEN_POINTS = 2, 1
_INSTRUCTIONS = f"""\
These are the exercises of the notebooks named below, so read each notebook first. Complete each
function, and keep its name and its arguments. The checks that follow it give hints. It earns
{_CODE_POINTS} points if it also passes others, on inputs that you have not seen. A written answer
earns {_WRITTEN_POINTS}, and needs only a few sentences.

Before you hand this in, restart the kernel and run every cell."""
_CONFIG = '''\
"""nbgrader's settings for this course. It reads them when it is run in this folder."""

c = get_config()  # noqa: F821
c.CourseDirectory.course_id = "bondmdp"
c.Execute.timeout = 300  # seconds for a cell; the first run on a machine compiles the library
'''


def write_course(folder: str | Path) -> list[Path]:
    """Write `nbgrader_config.py` and `source/ASSIGNMENT/ASSIGNMENT.ipynb`, and return the files.

    If any of them is there and has been changed, nothing is written.
    """
    files = {Path(folder, "nbgrader_config.py"): _CONFIG}
    for name, (title, numbers) in _ASSIGNMENTS.items():
        lessons = {
            s.name[:2]: read_notebook(s) for s in all_notebooks() if int(s.name[:2]) in numbers
        }
        sheet = _sheet(title, lessons)
        files[Path(folder, "source", name, f"{name}.ipynb")] = nbformat.writes(sheet) + "\n"
    return _write_unless_changed(folder, files)


def _sheet(title: str, lessons: dict[str, NotebookNode]) -> NotebookNode:
    cells = [
        new_markdown_cell(f"# {title}\n\n{_INSTRUCTIONS}"),
        _graded(new_code_cell("from paperlib.study import Study\n\nstudy = Study()"), "study"),
    ]
    for number, lesson in lessons.items():
        exercises = list(_exercises(lesson))
        if not exercises:
            continue
        subject = lesson.cells[0].source.partition("\n")[0].removeprefix("# ")
        needs = _borrowed(lesson, [cell for exercise in exercises for cell in exercise])
        cells.append(new_markdown_cell(f"## Notebook {number}. {subject}"))
        cells += [_graded(new_code_cell(needs), f"nb{number}-imports")] if needs else []
        for count, exercise in enumerate(exercises, 1):
            cells += (_converted(c, f"nb{number}-ex{count}", k) for k, c in enumerate(exercise))
    for position, cell in enumerate(cells, 1):
        cell.id = f"cell-{position}"
    return new_notebook(cells=cells, metadata=lesson.metadata)


def _exercises(lesson: NotebookNode) -> Iterator[list[NotebookNode]]:
    """Each one's cells, from its heading to its check. Without hidden checks it is not marked."""
    cells: list[NotebookNode] = []
    for cell in lesson.cells:
        if cell.cell_type == "markdown" and (found := re.search("### Exercise", cell.source)):
            cells = [new_markdown_cell(cell.source[found.start() :])]
        elif cells:
            cells.append(cell)
            if is_tagged(cell, "check"):
                yield from [cells] if HIDDEN in cell.source else []
                cells = []


def _borrowed(lesson: NotebookNode, cells: list[NotebookNode]) -> str:
    """The imports and the functions that these cells take from the rest of their lesson."""

    def statements(cells: list[NotebookNode]) -> Iterator[tuple[ast.stmt, str]]:
        for cell in (cell for cell in cells if cell.cell_type == "code"):
            for node in ast.parse(cell.source).body:
                yield node, ast.get_source_segment(cell.source, node) or ""

    def names(node: ast.AST, use: type) -> set[str]:
        return {n.id for n in ast.walk(node) if isinstance(n, ast.Name) and isinstance(n.ctx, use)}

    def free(node: ast.AST) -> set[str]:
        arguments = {n.arg for n in ast.walk(node) if isinstance(n, ast.arg)}
        return names(node, ast.Load) - names(node, ast.Store) - arguments

    wanted = set().union(*(free(node) for node, _ in statements(cells)))
    imports, functions = list[str](), list[str]()
    # Last first, since a function needs only what came before it.
    for node, text in reversed(list(statements([c for c in lesson.cells if c not in cells]))):
        if isinstance(node, ast.FunctionDef) and node.name in wanted:
            wanted = wanted - {node.name} | free(node)
            functions.insert(0, text)
        elif isinstance(node, ast.Import | ast.ImportFrom):
            node.names = [alias for alias in node.names if (alias.asname or alias.name) in wanted]
            imports[:0] = [ast.unparse(node)] if node.names else []
    return "\n\n\n".join(["\n".join(imports), *functions]).strip()


def _converted(cell: NotebookNode, name: str, position: int) -> NotebookNode:
    """An exercise's cell with nbgrader's markers and metadata."""
    if cell.cell_type == "markdown":
        copy = new_markdown_cell(cell.source)
        if is_tagged(cell, "solution"):
            return _graded(copy, f"{name}-why", solution=True, points=_WRITTEN_POINTS)
        return copy
    if is_tagged(cell, "solution"):
        marked = with_answers(
            cell.source, "    ### BEGIN SOLUTION\n{}\n    ### END SOLUTION".format
        )
        return _graded(new_code_cell(marked or cell.source), f"{name}-answer", solution=True)
    if is_tagged(cell, "check"):
        source = "{}\n### BEGIN HIDDEN TESTS\n{}\n### END HIDDEN TESTS"
        checks = new_code_cell(source.format(*split_check(cell.source)))
        return _graded(checks, f"{name}-check", points=_CODE_POINTS)
    return _graded(new_code_cell(cell.source), f"{name}-given{position}")


def _graded(cell: NotebookNode, name: str, solution: bool = False, points: int = 0) -> NotebookNode:
    """Any cell that a student is not to fill in is locked, so marking restores it."""
    kind = {"solution": solution, "locked": not solution, "grade": bool(points), "task": False}
    worth = {"points": points} if points else {}
    cell.metadata.nbgrader = {"schema_version": 3, "grade_id": name, **kind, **worth}
    return cell
