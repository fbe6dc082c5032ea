"""Execute notebooks, and store their outputs, tables and figures, and the pages made from them.

python scripts/refresh.py          # all of them
python scripts/refresh.py 04 12    # some
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import nbformat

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
    if not (names := storable(names, REAL_CURVES)):
        return 1
    results = reproduce(ROOT, only=names, everything=True)
    for name, result in results.items():
        if result.failure or result.skipped:
            print(f"not stored: {result.failure or f'{name}: {result.skipped}'}", file=sys.stderr)
            continue
        # Outputs go into a clean copy, which has none of papermill's paths and timings.
        source = find_notebook(name)
        stored, ran = read_notebook(source), {cell.id: cell for cell in result.notebook.cells}
        code = [cell for cell in stored.cells if cell.cell_type == "code"]
        for count, cell in enumerate(code, 1):
            cell.execution_count, cell.outputs = count, ran[cell.id].outputs
            for output in cell.outputs:
                if "execution_count" in output:
                    output.execution_count = count
        write_atomically(source.with_suffix(".ipynb"), nbformat.writes(stored) + "\n")
    tables, readme = ROOT / "tables", ROOT / "README.md"
    write_atomically(readme, with_findings(readme.read_text(encoding="utf-8"), tables))
    as_make_paper_does(ROOT / "article" / "article.pdf")
    return int(any(result.failure for result in results.values()))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
