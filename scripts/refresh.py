"""Execute notebooks, and store their outputs, tables and figures in the checkout.

python scripts/refresh.py          # all of them
python scripts/refresh.py 04 12    # some
"""

import sys
from pathlib import Path

import nbformat

from paperlib._files import write_atomically
from paperlib.batch.notebooks import find_notebook, read_notebook
from paperlib.batch.reproduce import reproduce

ROOT = Path(__file__).resolve().parent.parent


def main(names: list[str]) -> int:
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
    return int(any(result.failure for result in results.values()))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
