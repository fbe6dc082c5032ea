import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
# The command, with 24 of the explorer's settings. All of them would double the build's time.
BOOK = """
from bondmdp.cli import main
from bondmdp.publish.site._explorer import _KNOBS
_KNOBS.update(cost_bp=(0, 10, 100), months=(3, 6), curve=("mean", "inverted"), risk_aversion=(0, 2))
main()
"""


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """The whole site, built once by the command, from the layout that a wheel installs."""
    scratch = tmp_path_factory.mktemp("book")
    for name in ("paperlib", "bondmdp"):  # with their dates, so that numba's cache still holds
        package = shutil.copytree(ROOT / name, scratch / "installed" / name)
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    for folder, place in wheel["tool"]["hatch"]["build"]["targets"]["wheel"][
        "force-include"
    ].items():
        shutil.copytree(ROOT / folder, package.parent / place)
    out = scratch / "it's my site"
    out.mkdir()
    (out / "notes.txt").write_text("mine")
    done = subprocess.run(
        [sys.executable, "-c", BOOK, "book", "--out", out],
        cwd=package.parent,
        env=os.environ | {"PYTHONPATH": str(package.parent)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert str(out / "index.html") in done.stdout
    return out
