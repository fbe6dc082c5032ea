"""How the notebooks run under nbval."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent
# The Federal Reserve's month-end zero curves, from which the stored outputs were made.
REAL_CURVES = Path(os.environ.get("BONDMDP_DATA", "data"), "zero_curves_us_monthly.csv").resolve()

for library in ("NUMBA", "OMP", "OPENBLAS", "MKL"):  # the tests already fill the cores
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")
for source in ("FED", "TREASURY"):  # no test may reach a publisher
    os.environ[f"BONDMDP_{source}_URL"] = "http://127.0.0.1:9/closed"


def pytest_collection_modifyitems(items):
    from bondmdp.batch.notebooks import parameter_names, read_notebook

    items.sort(key=lambda item: item.path.name != "test_course.py")  # the longest starts first
    notebooks = {item.path for item in items if item.path.suffix == ".ipynb"}
    real = {path for path in notebooks if "curves" in parameter_names(read_notebook(path))}
    for item in items:
        if item.path in real and not REAL_CURVES.exists():
            item.add_marker(
                pytest.mark.skip("needs real curves in $BONDMDP_DATA: see docs/data.md")
            )


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    """A notebook's kernel starts here, and is told where to write and where the curves are."""
    with pytest.MonkeyPatch.context() as patch:
        if item.path.suffix == ".ipynb":
            patch.setenv("BONDMDP_OUT", str(ROOT / "build" / "nbval"))
            patch.setenv("BONDMDP_CURVES", str(REAL_CURVES))
        return (yield)
