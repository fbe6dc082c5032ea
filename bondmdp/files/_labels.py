"""What headings and notes say: the tenor, the kind of rate, its units and its publisher."""

import re
from dataclasses import dataclass

from bondmdp.files._numbers import clean

PER_YEAR = {"years": 1, "months": 12, "weeks": 365 / 7, "days": 365}
MAX_YEARS = 100

_UNIT_WORDS = {
    "years": "y|yrs?|years?|j|jahre?n?|ans?",
    "months": "m|mos?|mths?|months?|monate?n?|mois",
    "weeks": "w|wks?|weeks?",
    "days": "d|days?",
}
_NUMBER = r"\d{1,5}(?:[.,]\d+)?(?:e[-+]\d\d?)?|\.\d+"
_UNITS = "|".join(f"(?P<{unit}>{words})" for unit, words in _UNIT_WORDS.items())
_TENOR = re.compile(rf"(?<![\d./])(?P<n>{_NUMBER})[ -]{{0,3}}(?:{_UNITS})(?![^\W\d])")
_UNIT_FIRST = re.compile(rf"(?:{_UNITS})[ -]?(?P<n>{_NUMBER})")
_BARE = re.compile(rf"(?:(?:x|r|z|t|zero|spot|par|yield|rate|tenor|maturity) ?)?({_NUMBER})")

# Publishers' codes: a pattern for the number, and its unit.
_CODES = [
    (re.compile(pattern), unit)
    for pattern, unit in (
        (r"\bsven(?:y|py|f|1f)(\d\d)\b", "years"),
        (r"\b(?:d?gs|threefy)(\d\d?)\b", "years"),
        (r"\briflgfcy(\d\d)\b", "years"),
        (r"\briflgfcm(\d\d)\b", "months"),
        (r"\bbbsis\..*\.r(\d\d)xx\b", "years"),
    )
]

_NOT_A_YIELD = re.compile(
    r"\b(sven1?f\d\d|sv c ym\.if|beta ?\d|tau ?\d|parameters?|forwards?|fwds?|spreads?|prices?|"
    r"changes?|chg|diff|returns?|volume|vol|volatility|flags?|status|break ?even|inflation|"
    r"discount|df|duration|dv01|weights?|premium|error(?! min)|t10y\d[ym]|bbsis\..*\.zst\.[bt]\d)\b"
)
_REAL = re.compile(r"\b(tips|real|linkers?|xii|(index|inflation)[- ](linked|indexed))\b")
# Words that may differ along one curve.
_PLAIN_WORDS = re.compile(
    "|".join(_UNIT_WORDS.values())
    + r"|[a-z]|t?(bill|note|bond)s?|yields?|rates?|zeros?|spot|par|pct|percent|cmt|treasury"
)
_FORWARD = re.compile(r"\b(forwards?|fwds?|discount factors?)\b")
_KIND_WORDS = {
    "zero": re.compile(r"\b(zeros?|spot|zcb?|nullkupon\w*)\b"),
    "par": re.compile(r"\b(par|cmt|constant maturit\w+|yields? to maturity|ytm)\b"),
}
_UNITS_WORDS = {
    "percent": re.compile(r"(?<!\d)%|\b(per ?cent(age)?|pct|prozent|pcpa)\b"),
    "decimal": re.compile(r"\b(decimal|fraction)\b(?! (places|point|comma|separator|mark))"),
    "bp": re.compile(r"\b(bps?|basis points?)\b"),
}
_COMPOUNDING_WORDS = {
    "continuous": re.compile(r"\bcontinuous"),
    "semiannual": re.compile(r"\bsemi[- ]?annual|(bond|coupon)[- ]equivalent"),
    "annual": re.compile(r"(?<!semi[- ])\bannual(ly)? (compound|coupon)|compounded annually"),
}


@dataclass(frozen=True)
class Publisher:
    """A layout that we know, and what its publisher says of it."""

    name: str
    pattern: str
    kind: str
    compounding: str
    # Short headings survive a user's rescaling. Their decimals then tell that it happened.
    decimals: int | None = None
    date_order: str | None = None
    certain: bool = True  # False where anyone might type the same headings

    @property
    def market(self) -> str:
        """Whose bonds it quotes."""
        return _ABROAD.get(self.name, "US")


_ABROAD = {
    "European Central Bank": "euro-area",
    "Bank of England": "UK",
    "Bundesbank": "German",
    "Japan's Ministry of Finance": "Japanese",
}
_TREASURY = r"^([\d.]+ (mo|yr)|1\.5 month|bc \d+(month|year))$"
PUBLISHERS = [
    Publisher("Federal Reserve", r"\b(sveny\d\d|threefy\d+)\b", "zero", "continuous", 4),
    Publisher("Federal Reserve", r"\bsvenpy\d\d\b", "par", "semiannual", 4),
    Publisher("Federal Reserve H.15", r"\briflgfc[my]\d\d", "par", "semiannual"),
    Publisher("FRED", r"\bd?gs\d\d?(mo?)?\b", "par", "semiannual", 2),
    Publisher("US Treasury", _TREASURY, "par", "semiannual", 2, "month-first", certain=False),
    Publisher("European Central Bank", r"\bsv c ym\.sr \d", "zero", "continuous"),
    Publisher("European Central Bank", r"\bsv c ym\.py \d", "par", "continuous"),
    Publisher(
        "Bank of England", r"^uk (nominal|ois|implied real) spot curve", "zero", "continuous"
    ),
    Publisher("Bundesbank", r"\bbbsis\..*\.zst\.zi\.", "zero", "annual"),
    Publisher("Bundesbank", r"\b(bbssy\..*\.ren\.|bbsis\..*\.zar\.)", "par", "annual"),
    Publisher("Japan's Ministry of Finance", r"^\(unit : %\)$", "par", "semiannual"),
]


def words(text: str) -> str:
    """Lower case, with single spaces for underscores."""
    text = re.sub(r"\x1b\[[\d;]*m", "", text[:500])  # a terminal's colours end in "1m"
    return " ".join(clean(text).lower().replace("_", " ").split())


def tenor(text: str) -> float | None:
    """The maturity in years that a label names with its unit, such as `3 Mo` or `SVENY10`."""
    if not text.strip("0123456789.-"):  # most cells, ruled out at once
        return None
    text = words(text)
    for pattern, unit in _CODES:
        if found := pattern.search(text):
            return int(found[1]) / PER_YEAR[unit]
    matches = [found] if (found := _UNIT_FIRST.fullmatch(text)) else list(_TENOR.finditer(text))
    if len(text) > 24:  # in a sentence, a unit of one letter is not enough
        matches = [m for m in matches if len(m[m.lastgroup or 0]) > 1 or m[0].isalnum()]
    years = [
        float(match["n"].replace(",", ".")) / next(n for u, n in PER_YEAR.items() if match[u])
        for match in matches
    ]
    if len(matches) == 2 and matches[0]["years"] and matches[1]["months"] and years[1] < 1:
        # 1Y6M is one tenor, but 10Y-3M is a spread.
        return sum(years) if not text[matches[0].end() : matches[1].start()].strip() else None
    # A sentence may name its tenor twice, but 5Y5Y is a forward rate, and P1D means "daily".
    alone = len(years) == 1 and text != "p1d" or len(text) > 24 and len(set(years)) == 1
    return years[0] if alone else None


def bare_tenor(text: str) -> float | None:
    """The number in a label that gives no unit, such as `10` or `yield_10`."""
    found = _BARE.fullmatch(words(text))
    return float(found[1].replace(",", ".")) if found else None


def tenor_unit(text: str) -> str | None:
    """The unit in a heading such as `maturity_years`, `Tenor (m)` or `months:`."""
    pieces = re.findall(r"[^\W\d]+", words(re.sub("(?<=[a-z])(?=[A-Z])", " ", text)))
    pieces = [piece for piece in pieces if len(piece) > 1 or len(pieces) <= 2]
    found = {u for u, names in _UNIT_WORDS.items() for p in pieces if re.fullmatch(names, p)}
    return found.pop() if len(found) == 1 else None


def tenor_name(years: float) -> str:
    return f"{years * 12:.4g}M" if years < 1 else f"{years:.4g}Y"


def snap(years: float) -> float:
    """0.0833 years is one month, so that files that round differently still join."""
    nearest = round(years * 24) / 24
    return nearest if abs(years - nearest) < 5e-4 else years


def not_a_yield(label: str) -> bool:
    return bool(_NOT_A_YIELD.search(words(label)))


def names_real_yields(label: str) -> bool:
    return bool(_REAL.search(words(label)))


def curve_name(labels: list[str]) -> frozenset[str]:
    """What tells a series' curve from another: `us` in `US 10Y yield`."""
    if known := publisher(labels):
        return frozenset([known.market.lower()])
    pieces = re.findall(r"[^\W\d]+", " ".join(map(words, labels)))
    return frozenset(piece for piece in pieces if not _PLAIN_WORDS.fullmatch(piece))


def names_forwards(text: str) -> bool:
    return bool(_FORWARD.search(words(text)))


def publisher(texts: list[str]) -> Publisher | None:
    for text in map(words, texts):
        for known in PUBLISHERS:
            if re.search(known.pattern, text):
                return known
    return None


def stated(what: str, texts: list[str]) -> set[str]:
    """Every `kind`, `units` or `compounding` that the texts name."""
    options = {"kind": _KIND_WORDS, "units": _UNITS_WORDS, "compounding": _COMPOUNDING_WORDS}[what]
    text = " ; ".join(map(words, texts))
    return {name for name, pattern in options.items() if pattern.search(text)}
