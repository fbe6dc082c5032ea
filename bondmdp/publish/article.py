"""`bondmdp article`: the replication as a PDF, typeset from the notebooks' results."""

import csv
import json
import shutil
import tempfile
from pathlib import Path
from typing import Any

from bondmdp import __version__
from bondmdp._folders import make_folder, shipped
from bondmdp.publish.values import read_values
from paperlib._files import write_atomically
from paperlib.errors import InputError, RunError

# Each notebook's group of values, its tables and its figures: all that the article may use.
_SOURCES = {
    "02": ("chain", [], ["figure_1"]),
    "03": ("truncation", [], ["truncation_map"]),
    "05": ("horizon_performance", [], []),
    "06": ("horizon_comparison", [], ["horizon"]),
    "07": ("trading_activity", [], []),
    "08": ("volatility_c001", [], []),
    "09": ("curve_shape", [], []),
    "10": ("curve_downside", [], []),
    "11": ("rho_sensitivity", [], []),
    "12": ("score", ["score", "misses", "claims"], ["scorecard"]),
    "13": ("recovery", ["recovered_parameters", "recovered_pattern"], []),
    "14": ("exact", ["exact_against_chain"], ["exact_bounds"]),
    "15": ("audit", ["audit_waterfall"], ["waterfall"]),
    "16": ("noise", [], []),
    "17": ("real", [], []),
    "18": ("backtest", ["backtest_2000_2025"], []),
    "24": ("trial", ["trial_pooled"], ["trial_cuts"]),
    "26": ("findings", ["audit_findings"], []),
    "27": ("lead", [], []),
}


def build_article(out: str | Path, results: str | Path | None = None) -> Path:
    """Typeset the article as the PDF `out`. The same results always give the same bytes.

    Args:
        out: The file to write.
        results: A folder that `bondmdp reproduce` wrote. Whatever it lacks comes from the package.
    """
    out = Path(out)
    if out.is_dir():
        raise InputError(f"{out}: is a folder; name a file, such as article.pdf")
    if results is not None and not Path(results, "tables").is_dir():
        raise InputError(f"{results}: has no tables; give a folder that `bondmdp reproduce` wrote")
    with tempfile.TemporaryDirectory(prefix="bondmdp-article-") as root:
        _gather(Path(root), None if results is None else Path(results))
        make_folder(out.parent)
        write_atomically(out, _typeset(Path(root), timestamp=0))
    return out


def _gather(root: Path, results: Path | None) -> None:
    """Put the source, the figures and one file of every value and table in a folder."""

    def find(folder: str, name: str) -> Path:
        for home in (results / folder, shipped(folder)) if results else [shipped(folder)]:
            if (home / name).is_file():
                return home / name
        raise RunError(f"{folder}/{name} is missing; run `bondmdp reproduce --all`")

    for note in results.glob("tables/*.md") if results else ():
        if b"A changed scenario" in note.read_bytes():
            raise InputError(
                f"{note}: comes from a changed scenario, to which the text would not apply; run "
                "`bondmdp reproduce` without --scenario, into a new folder"
            )
    data: dict[str, Any] = {"version": __version__, "groups": {}, "tables": {}, "makers": {}}
    for number, (group, tables, figures) in _SOURCES.items():
        paths = [
            find("tables", f"values_{group}.json"),
            *(find("tables", f"{t}.csv") for t in tables),
        ]
        for name, path in zip(tables, paths[1:]):
            with path.open(encoding="utf-8", newline="") as file:
                data["tables"][name] = [
                    [c.removeprefix("'") for c in row] for row in csv.reader(file)
                ]
        for name in figures:
            paths.append(find("figures", f"{name}.svg"))
            shutil.copyfile(paths[-1], root / f"{name}.svg")
        ran = bool(results and any(results.glob(f"executed/{number}_*.ipynb")))
        fresh = ran and all(path.parents[1] == results for path in paths)
        data["groups"][group] = read_values(paths[0]) | {"notebook": number, "fresh": fresh}
        data["makers"] |= dict.fromkeys([group, *tables, *figures], group)
    (root / "results.json").write_text(json.dumps(data), encoding="utf-8")
    for source in shipped("article").iterdir():
        if source.suffix in (".typ", ".bib"):
            shutil.copyfile(source, root / source.name)


def _typeset(root: Path, **options: Any) -> Any:
    import typst

    try:  # on its own fonts, so that every machine sets the same pages
        made, warnings = typst.compile_with_warnings(
            str(root / "article.typ"), root=str(root), ignore_system_fonts=True, **options
        )
    except typst.TypstError as error:
        raise RunError(f"the article was not typeset: {error.message}") from None
    if warnings:
        raise RunError(f"the article was not typeset: {warnings[0].message}")
    return made
