"""Where a notebook gets its real curves."""

import os
from pathlib import Path

import pandas as pd

from paperlib.errors import RunError, Skipped
from paperlib.market.observed import month_ends, parse_month, window
from paperlib.market.read import read_curves


def real_curves(curves: str | Path | None, start: str, end: str) -> pd.DataFrame:
    """Month-end zero curves, from the month `start` to the month `end`.

    They come from the file `curves`, or else from the file that `BONDMDP_CURVES` names, or else
    from the Federal Reserve. A fixed `end` keeps a notebook's results still as the file grows.

    Raises:
        Skipped: If there is no file and the download fails, or the curves miss either month.
    """
    source = curves or os.environ.get("BONDMDP_CURVES")
    if not source:
        from paperlib.market.download import download

        try:
            source = download("fed")
        except RunError as error:
            raise Skipped(
                f"it needs real yield curves: set BONDMDP_CURVES to a curve file. {error}"
            ) from None
    ends = month_ends(read_curves(source).zeros)
    months = ends.index.to_period("M")
    if parse_month(start, "start") not in months or parse_month(end, "end") not in months:
        raise Skipped(
            f"it needs curves for {start} and {end}, and the file runs from {months[0]} to "
            f"{months[-1]}; give a longer file, or change the notebook's months"
        )
    return window(ends, start, end)
