"""Dates, as publishers and spreadsheets spell them. One order holds for a whole column."""

import calendar
import datetime
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from bondmdp.files._cells import shown
from bondmdp.files._numbers import clean
from paperlib.errors import InputError

ORDERS = ("day-first", "month-first", "year-first")
FIRST_YEAR, LAST_YEAR = 1700, 2200

_MONTH_NAMES = (
    "january januar|february februar|march märz mrz|april|may mai|june juni|july juli|august|"
    "september sept|october oktober|november|december dezember"
)
MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES.split("|"), 1)
    for name in names.split()
    for spelling in (name, name[:3])
}
# The year before each era's first: Japan's, by letter or by name, and Taiwan's.
_ERAS = {"s": 1925, "h": 1988, "r": 2018, "昭和": 1925, "平成": 1988, "令和": 2018, "民國": 1911}
_ERA = re.compile(rf"^(?:({'|'.join(_ERAS)})\.? ?(\d{{1,3}}|元)|1[0-2]\d(?=[/年]))(?=[-/.年])")
_BUDDHIST_YEARS = range(2443, 2700)  # Thailand counts from 543 BC
_TIME = re.compile(r"[t ,] ?\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt|[-+]\d\d:?\d\d)?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_NAME = r"(?P<m>[a-zä]{3,9})\.?"
_DAY = r"(?P<d>\d\d?)(?:st|nd|rd|th)?"
_FORMS = [
    re.compile(form)
    for form in (
        r"(?P<y>\d{4})[-/. 年년] ?(?P<m>\d\d?)[-/. 月월] ?(?P<d>\d\d?)[.日일]?",
        r"(?P<a>\d\d?)[-/.] ?(?P<b>\d\d?)[-/.] ?(?P<y>\d{4}|\d\d)",
        r"(?P<y>(?:1[89]|2[01])\d\d)(?P<m>[01]\d)(?P<d>[0-3]\d)?(?:\.0)?",
        r"(?P<y>\d{4})(?:[-/:]|-?m|[年년] ?)(?P<m>\d\d?)[月월]?",
        r"(?P<m>\d\d?)[-/](?P<y>\d{4})",
        rf"{_DAY}\.?[-/ ]?{_NAME}[-/, ]{{0,2}}(?P<y>\d{{4}}|\d\d)",
        rf"{_NAME}[-/ ]{_DAY}[-/, ]{{1,2}}(?P<y>\d{{4}}|\d\d)",
        rf"{_NAME}[-/ ]?(?P<y>\d{{4}}|\d\d)",
        rf"(?P<y>\d{{4}})[-/ ]?{_NAME}(?:[-/ ]{_DAY})?",
    )
]
_YIELD = re.compile(r"-?\d{1,4}\.\d+")  # most cells, ruled out at once
_SERIAL = re.compile(r"[1-9]\d{4}(?:[.,]\d+)?")
_EXCEL_EPOCH = datetime.date(1899, 12, 30)
_UNIX_EPOCH = datetime.date(1970, 1, 1).toordinal()


class _Parts(NamedTuple):
    year: int
    month: int  # with `loose`, the first field as written
    day: int | None  # with `loose`, the second
    loose: bool = False
    serial: bool = False


def is_date(text: str, serials: bool = False) -> bool:
    """Whether the text is shaped like a date. It may still be the 31st of February."""
    return _parts(text, serials) is not None


def parse_dates(
    cells: np.ndarray,
    where: Callable[[int], str],
    order: str | None = None,
    *,
    future: bool = False,
    usual_order: str | None = None,
    flag: str = "--date-order",
) -> tuple[np.ndarray, list[str]]:
    """Cells that pass `is_date` as `datetime64[D]`, with notes on what had to be assumed.

    `where(i)` names the place of cell i. `future` puts two-digit years in this century.
    `usual_order` is the publisher's: it settles a doubt if it gives a run of business days.
    """
    codes, distinct = pd.factorize(cells)
    parts = [part for text in distinct if (part := _parts(text, True))]

    def place(at: int) -> str:
        return f"{where(int(np.argmax(codes == at)))}: {shown(distinct[at])}"

    notes = []
    loose = [at for at, part in enumerate(parts) if part.loose]
    if loose and order is None:
        order, why = _order(parts, loose, distinct, place, usual_order, future, flag)
        notes.append(f"dates are {order}, {why}")
    # Jan-24, Feb-24 are months, but Jan-24, Jan-25 may be days.
    short = [at for at, part in enumerate(parts) if part.day is None and part.year <= 31]
    steps = np.diff([parts[at][:2] for at in short], axis=0) if len(short) > 1 else np.zeros((0, 2))
    if not future and np.count_nonzero(steps[:, 0]) > np.count_nonzero(steps[:, 1]):
        raise InputError(f"{place(short[0])} may end in a day or a year; write years in full")
    days = [_day(part, order, future) for part in parts]
    if None in days:
        fits = _fits(parts, future, flag)
        fix = f"correct it, or pass {fits}" if fits else "correct it"
        raise InputError(f"{place(days.index(None))} is not a date in the calendar; {fix}")
    if any(part.year < 100 for part in parts):
        notes.append(f"two-digit years are taken as {'2000-2099' if future else '1950-2049'}")
    if any(part.year in _BUDDHIST_YEARS for part in parts):
        notes.append("years are taken as Buddhist ones, 543 ahead")
    if any(part.day is None for part in parts):
        notes.append("a month with no day is dated at its last day")
    if any(part.serial for part in parts):
        notes.append("five-digit dates are Excel's day numbers, counted from 1900")
    return (np.array(days, np.int64) - _UNIX_EPOCH).astype("datetime64[D]")[codes], notes


def _parts(text: str, serials: bool) -> _Parts | None:
    if not 5 <= len(text) <= 60 or _YIELD.fullmatch(text):
        return None
    if text.strip("0123456789-/.") or text[3] == "/":
        text = _WEEKDAY.sub("", _TIME.sub("", clean(text).lower())).rstrip(",")
        text = _ERA.sub(_western_year, text)
    for form in _FORMS:
        if found := form.fullmatch(text):
            field = found.groupdict()
            if "a" in field:
                return _Parts(int(field["y"]), int(field["a"]), int(field["b"]), loose=True)
            month = int(field["m"]) if field["m"].isdigit() else MONTHS.get(field["m"])
            if month is not None:
                return _Parts(int(field["y"]), month, int(field["d"]) if field.get("d") else None)
    if serials and _SERIAL.fullmatch(text):
        day = _EXCEL_EPOCH + datetime.timedelta(int(text[:5]))
        return _Parts(day.year, day.month, day.day, serial=True)
    return None


def _western_year(found: re.Match[str]) -> str:
    return str(_ERAS[found[1] or "民國"] + int((found[2] or found[0]).replace("元", "1")))


def _day(part: _Parts, order: str | None, future: bool) -> int | None:
    """The date's ordinal, or None if there is no such date."""
    year, month, day = part[:3]
    if part.loose and day is not None:
        if order == "day-first":
            month, day = day, month
        elif order == "year-first":
            year, month, day = month, day, year
    if year < 100:
        year += 2000 if future or year < 50 else 1900
    year -= 543 * (year in _BUDDHIST_YEARS and not future)
    try:
        day = calendar.monthrange(year, month)[1] if day is None else day
        date = datetime.date(year, month, day)
    except ValueError:
        return None
    return date.toordinal() if FIRST_YEAR <= year <= LAST_YEAR else None


def _fits(parts: list[_Parts], future: bool, flag: str) -> str:
    """The flags under which every date is in the calendar."""
    orders = [order for order in ORDERS if all(_day(part, order, future) for part in parts)]
    return " or ".join(f"{flag} {order}" for order in orders)


def _order(
    parts: list[_Parts],
    loose: list[int],
    texts: np.ndarray,
    place: Callable[[int], str],
    usual: str | None,
    future: bool,
    flag: str,
) -> tuple[str, str]:
    """The order of dates such as 01/02/2024, and the reason for it."""
    proofs = {
        "day-first": next((at for at in loose if parts[at].month > 12), None),
        "month-first": next((at for at in loose if (parts[at].day or 0) > 12), None),
    }
    proven = {order: at for order, at in proofs.items() if at is not None}
    if len(proven) == 2:
        raise InputError(
            f"{place(proven['day-first'])} has the day first, but {place(proven['month-first'])} "
            "has the month first; write all dates one way, best as 2024-01-31"
        )
    # In a run of dates the day changes more often than the year: 24/01/02, 24/01/03, ...
    steady_start = len({parts[at].month for at in loose}) < len({parts[at].year for at in loose})
    if steady_start and not future:
        as_years = [_day(parts[at], "year-first", False) for at in loose]
        if all(day and day <= datetime.date.today().toordinal() for day in as_years):
            fix = _fits(parts, future, flag) or "dates that are in the calendar"
            raise InputError(f"{place(loose[0])} may have its year first or last; pass {fix}")
    for order, at in proven.items():
        return order, f"as {shown(texts[at])} shows"
    if all(parts[at].month == parts[at].day for at in loose):
        return "day-first", "which here is the same as month-first"
    if all("." in clean(texts[at])[:3] for at in loose):
        return "day-first", f"as is usual with dots ({flag} changes this)"
    if usual:
        days = np.sort([_day(parts[at], usual, future) or 0 for at in loose])
        if len(days) > 1 and np.diff(days).max() <= 4:
            return usual, f"as the publisher writes them ({flag} changes this)"
    doubtful = next(at for at in loose if parts[at].month != parts[at].day)
    raise InputError(
        f"{place(doubtful)} may have the day or the month first, and no other date tells; "
        f"pass {flag} day-first or {flag} month-first"
    )
