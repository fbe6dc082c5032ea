"""Copies of the notebooks, to work on or to hand to a class."""

from pathlib import Path

import jupytext
import nbformat
from nbformat import NotebookNode

from bondmdp._folders import make_folder
from bondmdp.batch.notebooks import all_notebooks, read_notebook
from paperlib._files import write_atomically
from paperlib.errors import InputError


def copy_notebooks(folder: str | Path, *, student: bool = False) -> list[Path]:
    """Write each notebook as a jupytext pair, and return the files.

    Student copies have no outputs and no solutions, and keep the exercises' self-checks. If any
    file there has been changed, nothing is written.
    """
    copies: dict[Path, str] = {}
    for source in all_notebooks():
        notebook = read_notebook(source if student else source.with_suffix(".ipynb"))
        if student:
            _remove_solutions(notebook)
        notebook.metadata["jupytext"] = {"formats": "ipynb,py:percent"}
        copies[Path(folder, source.name)] = jupytext.writes(notebook, "py:percent")
        copies[Path(folder, source.stem + ".ipynb")] = nbformat.writes(notebook) + "\n"

    make_folder(folder)
    for path, text in copies.items():
        if path.exists() and not (path.is_file() and path.read_bytes() == text.encode()):
            raise InputError(f"{path}: exists and differs; move it, or choose another folder")
    for path, text in copies.items():
        write_atomically(path, text)
    return list(copies)


def _remove_solutions(notebook: NotebookNode) -> None:
    for cell in notebook.cells:
        if "solution" in cell.metadata.get("tags", []):
            cell.source = "# Your answer" if cell.cell_type == "code" else "*Your answer*"
            cell.metadata.tags = ["answer"]
