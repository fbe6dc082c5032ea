import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# Chromium's own calls home, which have nothing to do with the site.
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def unavailable(what):
    if os.environ.get("CI"):
        pytest.fail(f"CI must have {what}")
    pytest.skip(f"needs {what}")


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """The whole site, built once by the command, from the layout that a wheel installs."""
    scratch = tmp_path_factory.mktemp("book")
    package = scratch / "installed" / "paperlib"
    shutil.copytree(ROOT / "paperlib", package)  # with its dates, so that numba's cache still holds
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    for folder, place in wheel["tool"]["hatch"]["build"]["targets"]["wheel"][
        "force-include"
    ].items():
        shutil.copytree(ROOT / folder, package.parent / place)
    out = scratch / "it's my site"
    out.mkdir()
    (out / "notes.txt").write_text("mine")
    done = subprocess.run(
        [sys.executable, "-m", "paperlib", "book", "--out", out],
        cwd=package.parent,
        env=os.environ | {"PYTHONPATH": str(package.parent)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert str(out / "index.html") in done.stdout
    return out


@pytest.fixture(scope="module")
def browser():
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if not (chromium := next(found, None)):
        unavailable("Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)
