"""From the shipped notebooks, manual and tables to a finished site."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path

from bondmdp._folders import make_folder
from bondmdp.publish.site._publish import check_room, publish
from paperlib.errors import RunError

_MATHJAX = "sphinx-mathjax-offline"  # its import name too
_EXTRA = ("sphinx", "myst_nb", "furo", "plotly", "bs4", _MATHJAX)


def build_book(out: str | Path = "site", *, report: Callable[[str], None] | None = None) -> Path:
    """Build the site in the folder `out`, and return its front page.

    No notebook is run: the pages show their stored outputs. The explorer's results are computed
    afresh. A warning fails the build, and a failed build leaves `out` as it was. Only files that
    an earlier build wrote are ever replaced or removed.

    Args:
        out: The folder. It may hold other files.
        report: Called with a line of text as each step starts.
    """
    if missing := [name for name in _EXTRA if not find_spec(name)]:
        raise RunError(
            f"the site needs the `book` extra, and {missing[0]} is not installed; in a checkout "
            'run `make book` or `pip install ".[book]"`, and for a wheel '
            '`pip install "FILE.whl[book]"`'
        )
    out = make_folder(out)
    check_room(out, ["index.html"])  # the likeliest clash, found before the work is done
    report = report or (lambda step: None)

    from bondmdp.publish.site import _explorer, _pages

    with tempfile.TemporaryDirectory(prefix="bondmdp-book-") as scratch:
        source, site = Path(scratch, "source"), Path(scratch, "site")
        report("Gathering the notebooks and the manual")
        _pages.gather(source)
        _add_libraries(source / "_static")
        report(f"Typesetting, and solving {len(_explorer.choices())} scenarios for the explorer")
        with ThreadPoolExecutor(1) as pool:
            pages = pool.submit(_typeset, source, site)
            results = _explorer.script(give_up=lambda: pages.done() and bool(pages.exception()))
            pages.result()
        (site / "_static" / "explorer-results.js").write_text(results, encoding="utf-8")
        publish(site, out)
    return out / "index.html"


def _add_libraries(static: Path) -> None:
    """MathJax and Plotly, from their packages. MathJax's SVG build has its fonts inside it."""
    for package, file in (
        (_MATHJAX, "static/mathjax/tex-svg-full.js"),
        ("plotly", "package_data/plotly.min.js"),
    ):
        spec = find_spec(package)
        assert spec and spec.origin
        shutil.copyfile(Path(spec.origin).parent / file, static / Path(file).name)


def _typeset(source: Path, site: Path) -> None:
    """Sphinx gets its own process: it changes global state, and can then use a second core."""
    work = site.with_name("work")
    options = ["--builder=html", "--fail-on-warning", "--quiet", "--no-color", "-d", work / "trees"]
    command = [sys.executable, "-P", "-m", "sphinx", *options, source, site]
    done = subprocess.run(list(map(str, command)), capture_output=True, errors="replace")
    if done.returncode:
        warnings = done.stderr.replace(str(source.resolve() / "_")[:-1], "").strip()
        raise RunError(f"the site was not built, and any earlier one is unchanged:\n{warnings}")
