"""Execute notebooks, and store their outputs, tables and figures, and the pages made from them.

python scripts/refresh.py          # all of them
python scripts/refresh.py 04 12    # some

The `.py` is the source, but an editor without jupytext saves to the `.ipynb` alone. So each stored
`.ipynb` carries a checksum of the cells that it was made from, which tells which of the two has
been edited since. File times cannot: a clone or a rebase sets them in any order.
"""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import jupytext
import nbformat
from nbformat import NotebookNode

from bondmdp.batch.notebooks import (
    LAST_OF_THE_PAPER,
    all_notebooks,
    find_notebook,
    parameter_names,
    read_notebook,
)
from bondmdp.batch.reproduce import reproduce
from bondmdp.publish.article import build_article
from bondmdp.publish.values import with_findings
from paperlib._files import write_atomically

ROOT = Path(__file__).resolve().parent.parent
REAL_CURVES = Path(os.environ.get("BONDMDP_DATA", "data"), "zero_curves_us_monthly.csv").resolve()
STAMP = "stored_from"
# As in notebooks/jupytext.toml. Without it in the `.ipynb`, Jupyter finds that the two differ.
NO_HEADER = {"notebook_metadata_filter": "-all", "cell_metadata_filter": "tags,-all"}


def checksum(notebook: NotebookNode) -> str:
    """Of what the two files of a pair have in common."""
    cells = [(c.cell_type, c.source.strip(), c.metadata.get("tags", [])) for c in notebook.cells]
    return hashlib.sha256(json.dumps(cells).encode()).hexdigest()[:16]


def readable(path: Path) -> NotebookNode | None:
    """None for a file that is missing or damaged, as by a merge's conflict markers."""
    try:
        return jupytext.read(path, as_version=4)
    except (FileNotFoundError, ValueError, AttributeError, nbformat.ValidationError):
        return None


def is_committed(path: Path) -> bool:
    """Whether git's last commit has the file as it is."""
    if not shutil.which("git"):
        return False
    command = ["git", "cat-file", "--filters", f"HEAD:./{path.name}"]
    return subprocess.run(command, cwd=path.parent, capture_output=True).stdout == path.read_bytes()


def keep_edits(source: Path) -> bool:
    """Bring edits from the `.ipynb` into the `.py`, and say whether it may then be replaced."""
    pair = source.with_suffix(".ipynb")
    if not (notebook := readable(pair)):
        return not pair.exists() or set_aside(pair)
    stamp, text = notebook.metadata.get(STAMP), checksum(jupytext.read(source))
    if checksum(notebook) in (text, stamp):
        return True
    if text == stamp:
        notebook.metadata.jupytext = NO_HEADER
        write_atomically(source, jupytext.writes(notebook, "py:percent"))
        print(f"{source.name} takes the edits that were made in {pair.name}", file=sys.stderr)
        return True
    # Both have changed. Most often Jupyter saved the two, and the `.py` was then edited further.
    if pair.stat().st_mtime <= source.stat().st_mtime or is_committed(pair):
        return set_aside(pair)
    print(
        f"not stored: {pair.name} is newer than {source.name}, and both were edited. Compare them "
        "with `jupytext --diff`, put what you want in the .py, and save it",
        file=sys.stderr,
    )
    return False


def set_aside(pair: Path) -> bool:
    """Keep a copy of an `.ipynb` that may hold something that its `.py` lacks."""
    content = pair.read_bytes()
    name = f"{pair.stem}-{hashlib.sha256(content).hexdigest()[:8]}.ipynb"
    copy = pair.parent / ".ipynb_checkpoints" / name
    write_atomically(copy, content)
    print(f"{pair.name} is made again from its .py; the old one is {copy}", file=sys.stderr)
    return True


def edits(source: Path) -> list[str]:
    """A value that changes when either file of the pair is edited."""
    both = map(readable, (source, source.with_suffix(".ipynb")))
    return [checksum(notebook) for notebook in both if notebook]


def store(source: Path, executed: NotebookNode) -> None:
    """Outputs go into a clean copy, which has none of papermill's paths and timings."""
    stored, ran = read_notebook(source), {cell.id: cell for cell in executed.cells}
    stored.metadata.update({STAMP: checksum(stored), "jupytext": NO_HEADER})
    code = [cell for cell in stored.cells if cell.cell_type == "code"]
    for count, cell in enumerate(code, 1):
        cell.execution_count, cell.outputs = count, ran[cell.id].outputs
        for output in cell.outputs:
            if "execution_count" in output:
                output.execution_count = count
    write_atomically(source.with_suffix(".ipynb"), nbformat.writes(stored) + "\n")


def storable(names: list[str], curves: Path) -> list[str]:
    """Those of `names`, or of all, whose outputs nbval could then check against `curves`."""
    kept = []
    for path in [*map(find_notebook, names)] or all_notebooks():
        if curves.exists() or "curves" not in parameter_names(read_notebook(path)):
            kept.append(path.stem)
        else:
            print(f"not stored: {path.stem} needs real curves in {curves}", file=sys.stderr)
    return kept


def as_make_paper_does(pdf: Path) -> Path:
    """Typeset the stored results, with the paper's own notebooks marked as recomputed."""
    with tempfile.TemporaryDirectory() as results:
        for folder in ("tables", "figures"):
            shutil.copytree(ROOT / folder, Path(results, folder))
        for source in all_notebooks():
            if int(source.name[:2]) <= LAST_OF_THE_PAPER:
                write_atomically(Path(results, "executed", f"{source.stem}.ipynb"), "")
        return build_article(pdf, results)


def main(names: list[str]) -> int:
    os.environ["BONDMDP_CURVES"] = str(REAL_CURVES)  # the tests' file, never a download
    sources = [find_notebook(name) for name in storable(names, REAL_CURVES)]
    if not sources or not all([keep_edits(source) for source in sources]):
        return 1
    before = {source: edits(source) for source in sources}
    results = reproduce(ROOT, only=[source.stem for source in sources], everything=True)
    failed = False
    for source in sources:
        result = results[source.stem]
        failure = result.failure
        if edits(source) != before[source]:
            failure = f"{source.stem} was edited while it ran; run this again"
        if failure or result.skipped:
            print(f"not stored: {failure or f'{source.stem}: {result.skipped}'}", file=sys.stderr)
        else:
            store(source, result.notebook)
        failed |= bool(failure)
    tables, readme = ROOT / "tables", ROOT / "README.md"
    write_atomically(readme, with_findings(readme.read_text(encoding="utf-8"), tables))
    as_make_paper_does(ROOT / "article" / "article.pdf")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
