"""Publishers' own files, from the folder $BONDMDP_DATA, against a reader told each layout."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bondmdp.files.curves import read_curves
from paperlib.errors import InputError

DATA = Path(os.environ.get("BONDMDP_DATA", ""))
pytestmark = pytest.mark.skipif(
    not (DATA.name and (DATA / "publishers").is_dir()), reason="BONDMDP_DATA has no publishers/"
)


def table(path, years, dates="%Y-%m-%d", columns="", **options):
    frame = pd.read_csv(path, index_col=0, na_values=["ND", ".", "-"], **options)
    frame = frame.filter(regex=columns or ".")
    frame.index = pd.to_datetime(frame.index, format=dates)
    return frame.set_axis([*map(years, frame)] if callable(years) else years, axis=1)


def fed(path):
    return table(path, range(1, 31), columns="SVENY", skiprows=9 if "feds" in path.name else 0)


def treasury(path):
    def years(name):
        return float(name.split()[0]) / (1 if "Yr" in name else 12)

    return table(path, years, "%m/%d/%y" if "2023_excel" in path.name else "%m/%d/%Y")


def diebold_li(path):
    return table(path, lambda name: int(name[1:]) / 12, "%Y:%m", sep=";").shift(freq="ME")


def england(path):
    frame = pd.read_excel(path, "4. spot curve", header=3, index_col=0).iloc[1:].dropna(how="all")
    return frame.set_axis(pd.to_datetime(frame.index))


H15 = [1 / 12, 0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30]
TREASURY = ["2000", "2021", "2022", "2023", "2023_excel", "2025", "1990_2022", "1990_2025_excel"]
# For each file: coupons a year (0 for zero yields), and how to read its quotes.
FILES = {
    "zero_curves_us_monthly.csv": (0, fed),
    "feds200628_1961.csv": (0, fed),
    "feds200628_2025q3.csv": (0, fed),
    "diebold_li_1972_2000.csv": (0, diebold_li),
    "boe_glc_nominal_daily_current_month.xlsx": (0, england),
    "ecb_spot_5y_portal.csv": (0, lambda path: table(path, [5], usecols=[0, 2])),
    "ecb_spot_5y_api.csv": (0, lambda path: table(path, [5], usecols=[8, 9])),
    **{f"treasury_par_{name}.csv": (2, treasury) for name in TREASURY},
    "fed_h15.csv": (2, lambda path: table(path, H15, skiprows=5)),
    "fred_dgs10_old_style.csv": (2, lambda path: table(path, [10])),
    "fred_dgs10_new_style.csv": (2, lambda path: table(path, [10])),
    "bundesbank_10y_english.csv": (1, lambda path: table(path, [10], skiprows=8, usecols=[0, 1])),
    "japan_mof_jgbcme_all.csv": (
        2,
        lambda path: table(path, lambda name: int(name[:-1]), "%Y/%m/%d", skiprows=1),
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_every_quote_of_every_file(name):
    path, (per_year, reader) = next(DATA.rglob(name)), FILES[name]
    quotes = reader(path).dropna(how="all").dropna(axis=1, how="all").sort_index().astype(float)
    curves = read_curves(path)
    zeros, years = curves.zeros.to_numpy(), curves.zeros.columns.to_numpy()
    assert list(curves.zeros.index) == list(quotes.index)
    assert list(years) == pytest.approx(list(quotes))
    assert (np.isnan(zeros) == quotes.isna().to_numpy()).all()
    assert "Warning" not in " ".join(curves.notes)
    if not per_year:
        np.testing.assert_allclose(zeros, quotes, atol=1e-12)
        return
    for pattern in np.unique(~np.isnan(zeros), axis=0):
        rows = (~np.isnan(zeros) == pattern).all(axis=1)
        for column in np.flatnonzero(pattern):
            times = np.arange(years[column], 1e-9, -1 / per_year)[::-1]
            weights = [np.interp(times, years[pattern], unit) for unit in np.eye(pattern.sum())]
            discounts = np.exp(-zeros[rows][:, pattern] @ weights * times / 100)
            coupons = quotes.to_numpy()[rows, column] * (discounts @ np.diff(times, prepend=0))
            np.testing.assert_allclose(coupons + 100 * discounts[:, -1], 100, rtol=0, atol=1e-8)


def test_a_curve_parameter_is_not_a_yield():
    for options in ({}, {"tenor": "10Y"}):
        with pytest.raises(InputError, match="holds no yields.*Beta0"):
            read_curves(next(DATA.rglob("bundesbank_beta0_german.csv")), **options)


def test_the_feds_par_yields_bootstrap_to_its_own_zeros():
    path = next(DATA.rglob("feds200628_2025q3.csv"))
    gap = read_curves(path, kind="par").zeros - read_curves(path).zeros
    assert gap.abs().max(axis=None) < 0.005  # half a basis point


def test_overlapping_downloads_join():
    whole = read_curves(next(DATA.rglob("treasury_par_1990_2025_excel.csv"))).zeros
    names = [f"treasury_par_{name}.csv" for name in ("2023", "2021", "2023_excel", "2022")]
    joined = read_curves([next(DATA.rglob(name)) for name in names]).zeros
    pd.testing.assert_frame_equal(joined, whole["2021":"2023"], atol=1e-10, rtol=0)
