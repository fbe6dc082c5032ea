"""`book`."""

import click


@click.command(epilog="Example: bondmdp book --out site")
@click.option("--out", default="site", show_default=True, metavar="DIR", help="Where to write.")
def book(out: str) -> None:
    """Build the notebooks, the manual and an explorer into a static site.

    The site offers each notebook, its student copy, and an archive with a wheel that runs them.
    It takes a minute or two, and needs the `book` extra but no network. An earlier site in DIR is
    replaced, and other files there are left alone.
    """
    from bondmdp.publish.site import build_book

    front_page = build_book(out, report=lambda step: click.echo(step, err=True))
    click.echo(f"Wrote the site. Open {front_page} in a browser.")


COMMANDS = [book]
