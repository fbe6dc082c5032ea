"""`curves` and `download`, and the reading flags that every command on real curves shares."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from bondmdp.files.curves import Curves

# The keywords of `read_curves`: a flag's choices or placeholder, and its help.
_READING: dict[str, tuple[list[str] | str, str]] = {
    "kind": (["zero", "par"], "What the file's yields are."),
    "units": (["percent", "decimal", "bp"], "Whether 4% is written 4, 0.04 or 400."),
    "compounding": (["continuous", "annual", "semiannual"], "Of zero yields, or of coupons."),
    "date_order": (["day-first", "month-first", "year-first"], "For dates such as 01/02/24."),
    "tenor_unit": (["years", "months", "days"], "For maturities that are bare numbers."),
    "tenor": ("TENOR", "Such as 10Y, for a lone series whose heading names none."),
    "tenors": ("NAME=10Y,...", "Which columns are which tenors; the others are left out."),
    "series": ("TEXT", "Keep only the series with this in their name."),
    "sheet": ("NAME", "The sheet of a workbook."),
    "duplicates": (["first", "last"], "Which to keep of two yields for one date and tenor."),
}


def curve_files(command: Callable[..., None]) -> Callable[..., None]:
    """Add `FILE...` and the reading flags to a command, which takes them as `**options`."""
    for name, (values, text) in reversed(_READING.items()):
        flag = "--" + name.replace("_", "-")
        if isinstance(values, str):
            command = click.option(flag, metavar=values, help=text)(command)
        else:
            command = click.option(flag, type=click.Choice(values), help=text)(command)
    return click.argument("files", nargs=-1, required=True, metavar="FILE...")(command)


def load_curves(options: dict[str, Any]) -> "Curves":
    """Take what `curve_files` added out of `options`, read, and print the notes."""
    from bondmdp.files.curves import read_curves

    curves = read_curves(options.pop("files"), **{name: options.pop(name) for name in _READING})
    click.echo("\n".join(curves.notes), err=True)
    return curves


def load_markets(options: dict[str, Any]) -> "list[Curves]":
    """The same, with each file on its own. Each takes the names in `--tenors` that it has."""
    from bondmdp.files._cells import read_sheets
    from bondmdp.files._numbers import words
    from bondmdp.files.curves import _named
    from paperlib.errors import InputError

    named = {} if options["tenors"] is None else _named(options["tenors"])
    shares = []
    for file in options["files"]:
        sheets = read_sheets(file) if named else []
        cells = {words(cell) for sheet in sheets for cell in {*sheet.cells.flat}}
        shares.append({name: years for name, years in named.items() if name in cells})
    if missing := named.keys() - {name for share in shares for name in share}:
        raise InputError(f"--tenors: no series is called {min(missing)!r}; check the spelling")
    return [
        load_curves(options | {"files": [file], "tenors": share or None})
        for file, share in zip(options["files"], shares)
    ]


@click.command(epilog="Example: bondmdp curves daily-treasury-rates.csv > zeros.csv")
@curve_files
def curves(**options: Any) -> None:
    """Print curve files as they were understood.

    FILE is a CSV, TSV, xlsx or Parquet table, wide or long. Several are joined by date and tenor.
    The output is CSV, date,maturity_years,zero_pct, continuously compounded and sorted.
    """
    click.echo(load_curves(options).to_csv().encode(), nl=False)


@click.command(epilog="Example: bondmdp download treasury --from 2021 --out treasury.csv")
@click.argument("source", metavar="SOURCE", type=click.Choice(["fed", "treasury"]))
@click.option("--out", metavar="FILE", help="Where to write. [default: the cache]")
@click.option("--from", "first_year", type=int, metavar="YEAR", help="Treasury only. [1990]")
@click.option("--to", "last_year", type=int, metavar="YEAR", help="Treasury only. [this year]")
@click.option("--url", help="Another address. [env: BONDMDP_FED_URL, BONDMDP_TREASURY_URL]")
@click.option("--cache", metavar="DIR", help="Another cache folder. [env: BONDMDP_CACHE]")
@click.option("--refresh", is_flag=True, help="Ask the publisher even if the cache is fresh.")
@click.option("--timeout", default=30.0, show_default=True, help="Seconds to wait, on each try.")
def download(source: str, **options: Any) -> None:
    """Get curves from their publisher, and print the file's path.

    SOURCE is fed (the Federal Reserve's zero curves, from 1961) or treasury (the US Treasury's
    par curves, from 1990).
    """
    from bondmdp.files.download import download

    click.echo(download(source, report=lambda line: click.echo(line, err=True), **options))


COMMANDS = [download, curves]
