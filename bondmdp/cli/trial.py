"""`trial`."""

from pathlib import Path
from typing import Any

import click

from bondmdp.cli.curves import curve_files, load_curves
from bondmdp.cli.market import _as_json, _json, _warn
from paperlib.errors import InputError


@click.command(epilog="Example: bondmdp trial us.csv japan.csv germany.csv --out trial")
@click.option("--design", metavar="FILE", help="Changes to the frozen design, as TOML.")
@click.option("--out", required=True, metavar="DIR", help="For ledger.csv and report.html.")
@click.option("--workers", type=click.IntRange(1), help="Processes. [default: one a core]")
@_as_json
@curve_files
def trial(design: str | None, out: str, workers: int | None, as_json: bool, **options: Any) -> None:
    """Walk one design through each file as a separate market, and pool the results."""
    from bondmdp._folders import make_folder
    from bondmdp.backtest import Design, trial
    from bondmdp.backtest.trial_report import describe_trial, save_trial
    from paperlib._fast import threads

    loaded, files = Design.load(design), _named(options["files"])
    markets = {name: load_curves(options | {"files": [file]}).zeros for name, file in files.items()}
    make_folder(out)
    result = trial(markets, loaded, workers=workers or threads(), progress=True)
    save_trial(result, out)
    _warn(result.warnings)
    click.echo(_json(result.summary()) if as_json else describe_trial(result))
    click.echo(f"Wrote {Path(out, 'ledger.csv')} and {Path(out, 'report.html')}", err=True)


def _named(files: tuple[str, ...]) -> dict[str, str]:
    """Each market is called after its file, or its whole path where two files share a name."""
    paths, stems = [Path(file).resolve() for file in files], [Path(file).stem for file in files]
    for file, path in zip(files, paths):
        if paths.count(path) > 1:
            raise InputError(f"{file}: is given twice; name each market once")
    return {stem if stems.count(stem) == 1 else file: file for stem, file in zip(stems, files)}


COMMANDS = [trial]
