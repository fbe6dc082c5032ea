"""What a table's series are: which are yields, and their kind, maturities and units.

The user's word comes first, then the file's. What is assumed is reported with its flag, and what
could well be either is refused.
"""

import re
from dataclasses import dataclass, replace

import numpy as np

from bondmdp.files import _labels
from bondmdp.files._cells import shown, some
from bondmdp.files._labels import Publisher, stated
from bondmdp.files._layout import NoYields, Series, Table
from paperlib.errors import InputError


@dataclass(frozen=True)
class Choices:
    """What the user has settled; None leaves it to the file. See `read_curves`."""

    kind: str | None = None
    units: str | None = None
    compounding: str | None = None
    date_order: str | None = None
    tenor_unit: str | None = None
    tenor: str | None = None
    series: str | None = None
    sheet: str | None = None


def publisher_of(table: Table, series: Series) -> Publisher | None:
    return _labels.publisher(series.labels + table.title)


def _kinds(table: Table, series: Series) -> set[str]:
    """What the file says that a series is. Words outrank a heading that anyone might type."""
    known = publisher_of(table, series)
    if known and known.certain:
        return {known.kind}
    said = stated("kind", series.labels) or stated("kind", [*table.title, table.sheet.tab])
    return said or ({known.kind} if known else set())


def select_series(table: Table, choices: Choices) -> Table:
    """Keep the series that are yields of one kind: nominal, and zeros, if there is a choice."""
    name, series = table.sheet.name, table.series
    if choices.series is not None:
        series = _named(series, choices.series)
        if not series:
            raise NoYields(
                f"{name}: no series has {shown(choices.series)} in its name; fix --series"
            )
    yields = [one for one in series if not _is_something_else(one)]
    if not yields:
        label = shown(next(filter(_labels.not_a_yield, series[0].labels)))
        raise NoYields(
            f"{name}: holds no yields, only series such as {label}; pass zero or par yields"
        )
    series = [s for s in yields if not any(map(_labels.names_real_yields, s.labels))] or yields
    known = publisher_of(table, series[0])
    kinds = [_kinds(table, one) for one in series]
    if not (choices.kind or known and known.certain or stated("kind", series[0].labels)):
        for text in [*table.title, table.sheet.tab]:
            if _labels.names_forwards(text):
                raise NoYields(
                    f"{name}: {shown(text)} suggests that these are not zero or par yields; if "
                    "they are, pass --kind zero or --kind par"
                )
    if {"zero"} in kinds and {"par"} in kinds:
        series = [one for one, said in zip(series, kinds) if said == {choices.kind or "zero"}]
    kept = {id(one) for one in series}
    dropped = [one.labels[0] for one in table.series if id(one) not in kept]
    return replace(table, series=series, unused=table.unused + dropped)


def _named(series: list[Series], text: str) -> list[Series]:
    """Those with the text in a label; as a whole word if any has it so, since AUS is not US."""
    wanted = re.escape(_labels.words(text))
    for pattern in (rf"(?<![a-z]){wanted}(?![a-z])", wanted):
        found = [s for s in series if any(re.search(pattern, _labels.words(t)) for t in s.labels)]
        if found:
            break
    return found


def mixed_curves(table: Table) -> list[str]:
    """A warning where the series may belong to several curves, such as `US 2Y` and `DE 5Y`."""
    curves = {_labels.curve_name(one.labels): one for one in reversed(table.series)}
    if len(curves) == 1:
        return []
    names = " and ".join(shown(" ".join(one.labels)) for one in [*curves.values()][:-3:-1])
    return [
        f"Warning: {names} are read as one curve, though their names differ. If they are not, "
        "keep one with --series TEXT."
    ]


def _is_something_else(series: Series) -> bool:
    if (known := _labels.publisher(series.labels[:1])) and known.certain:
        return _labels.not_a_yield(series.labels[0])
    # A long description may mention anything, as the ECB's does "yield error minimisation".
    short = [label for label in series.labels[1:] if len(label) < 40 or "Beta" in label]
    return any(map(_labels.not_a_yield, [series.labels[0], *short]))


def convention(table: Table, choices: Choices) -> tuple[str, str, str]:
    """The kind, the compounding, and how they are known."""
    said = set().union(*(_kinds(table, one) for one in table.series))
    known = publisher_of(table, table.series[0])
    if choices.kind:
        kind = choices.kind
        why = ", as you said" + (f", though the file says {min(said)}" if said - {kind} else "")
    elif len(said) > 1:
        raise InputError(
            f"{table.sheet.name}: its notes name both zero and par yields; pass --kind zero or "
            "--kind par"
        )
    elif said:
        kind, why = said.pop(), ""
        if known and not known.certain and kind == known.kind:
            why = " (assumed, as the publisher's: --kind zero changes this)"
    else:
        kind, why = "zero", " (assumed: --kind par or --compounding changes this)"
    named = stated("compounding", table.series[0].labels) or stated("compounding", table.title)
    if choices.compounding:
        return kind, choices.compounding, why
    if known and known.kind == kind:
        return kind, known.compounding, why
    if len(named) == 1:
        return kind, named.pop(), why
    if "assumed" not in why and "zero pct" not in map(_labels.words, table.series[0].labels):
        why += " (the compounding is assumed: --compounding changes it)"
    return kind, "continuous" if kind == "zero" else "semiannual", why


def maturities_of(table: Table, choices: Choices, notes: list[str]) -> list[float]:
    series, where = table.series, table.sheet.where(table.header)
    if series[0].years is None and series[0].number is None:
        series = [replace(series[0], years=_labels.tenor(choices.tenor or ""))]
    if all(re.fullmatch(r"y ?\d+", _labels.words(one.labels[0])) for one in series):
        # y3, y12, y24 are yields at so many months as often as Y2, Y10 are years.
        numbers = {one.years or 0 for one in series}
        if choices.tenor_unit or max(numbers) % 12 == 0 and len(numbers) > 1:
            series = [replace(one, years=None, number=one.years) for one in series]
    bare = {one.number for one in series if one.years is None and one.number is not None}
    unit = choices.tenor_unit or table.tenor_unit
    if bare and unit is None:
        unit = _likely_unit(bare)
        if unit is None:
            units = ["days"] * (max(bare) > 30) + ["months"] + ["years"] * (max(bare) <= 100)
            raise InputError(
                f"{where}: the maturities {some([f'{n:g}' for n in sorted(bare)], 8)} may be "
                f"{' or '.join(units)}; pass --tenor-unit {' or --tenor-unit '.join(units)}"
            )
        notes.append(f"maturities are in {unit} (assumed: --tenor-unit changes this)")
    elif bare and unit != "years":
        notes.append(
            f"maturities are in {unit}, as {'you' if choices.tenor_unit else 'the file'} said"
        )
    per_year = _labels.PER_YEAR[unit or "years"]
    years = [(s.number or 0) / per_year if s.years is None else s.years for s in series]
    years = [*map(_labels.snap, years)]
    for one, maturity in zip(series, years):
        if not 0 < maturity <= _labels.MAX_YEARS:
            raise InputError(
                f"{table.sheet.name}: {shown(one.labels[0])} is {maturity:g} years, and must be "
                f"above 0 and at most {_labels.MAX_YEARS}; remove it, or set --tenor-unit"
            )
    return years


def _likely_unit(numbers: set[float]) -> str | None:
    """Nobody quotes 0.25 months, or 5, 7 and 10 months with nothing at a year, or 120 years."""
    longest = max(numbers)
    if longest > 100:
        return "months" if numbers & {12, 24, 36} else None
    usual_in_years = (
        len(numbers) > 1 and numbers & {5, 7, 10, 20} and (longest % 6 or longest == 30)
    )
    return "years" if min(numbers) < 1 or usual_in_years and longest <= 50 else None


def units_of(
    table: Table, choices: Choices, known: Publisher | None, values: np.ndarray, longest: float
) -> tuple[str, str]:
    """The units of `values`, which are those with no percent sign, and how they are known."""
    if not len(values):
        return "percent", ""
    if choices.units:
        return choices.units, ", as you said"
    name = table.sheet.name
    labels = [label for one in table.series for label in one.labels]
    said = stated("units", labels) or stated("units", table.title)
    if len(said) > 1:
        raise InputError(
            f"{name}: it names {' and '.join(sorted(said))} as units; convert the columns to one, "
            "or pass --units if they all share it"
        )
    if said == {"bp"} and np.abs(values).max() < 20:
        raise InputError(
            f"{name}: it mentions basis points, but its values are small; pass --units bp, "
            "--units percent or --units decimal"
        )
    if said:
        return said.pop(), "" if known else ", as the file says"
    if known and known.decimals is None:
        return "percent", ""
    low, high = values.min(), values.max()
    if high > 50 and np.median(values) > 20:
        raise InputError(
            f"{name}: values up to {high:g} may be basis points, or no yields at all; pass "
            "--units bp or --units percent"
        )
    # As decimals, these would be above 25% or below -3%.
    if high > 0.25 or low < -0.03:
        return "percent", "" if known else " (assumed: --units changes this)"
    # In 2020 and 2021, American yields were this low out to five years.
    if known and longest <= 5 and (np.round(values, known.decimals or 0) == values).all():
        return "percent", " (assumed, as the publisher's: --units decimal changes this)"
    raise InputError(
        f"{name}: the largest yield, {high:g}, may be {high:g}% or {100 * high:g}%; pass "
        "--units percent or --units decimal"
    )
