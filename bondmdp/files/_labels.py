"""What headings and notes say in words: the tenor, the kind of rate, and its units."""

import re

from bondmdp.files._numbers import words
from bondmdp.files._publishers import PER_YEAR, decode

MAX_YEARS = 100

_UNIT_WORDS = {
    "years": "y|yrs?|years?|j|jahre?n?|jaar|ans?|a[nñ]os?|ann[oi]|år|年[期物債债]?|년물?",
    "months": "m|mos?|mths?|months?|monate?n?|mois|mes(?:es|[ei])?|[个個ヶヵかカ]?月[期物]?|개월",
    "weeks": "w|wks?|weeks?|[周週]",
    "days": "d|days?|天",
}
_NUMBER = r"\d{1,5}(?:[.,]\d+)?(?:e[-+]\d\d?)?|\.\d+"
_UNITS = "|".join(f"(?P<{unit}>{names})" for unit, names in _UNIT_WORDS.items())
_TENOR = re.compile(
    rf"(?P<stem>[a-z]*)(?<![\d./])(?P<n>{_NUMBER})[ .-]{{0,3}}(?:{_UNITS})(?![a-zà-ÿ])"
)
_UNIT_FIRST = re.compile(rf"(?P<stem>)(?:{_UNITS})[ -]?(?P<n>{_NUMBER})")
_BARE = re.compile(rf"(?:(?:x|r|z|t|zero|spot|par|yield|rate|tenor|maturity) ?)?({_NUMBER})")
_NO_TENOR = re.compile(
    r"(?<![\w.])\d\d? ?(-|to) ?\d|\b(over|under|up to) \d|\d{4} ?[年년]|^p1[dm]$"
)
# In a code, 025Y and 100Y may well count hundredths of a year.
_HUNDREDTHS = re.compile(r"(?<!\d)(?<!\d\.)(0\d\d+[._-]?[dy]|\d{3,}[._-]?y)", re.IGNORECASE)
# Words that a tenor may be joined to, as in US10Y. Any other letters make it part of a code.
_STEM = re.compile(
    r"[irstxyz]|(us[ad]?|uk|gb[pr]?|eur?|ea|deu?|ger|fra?|ita?|esp?|nl|jp[ny]?|ca[dn]?|ch[ef]?|"
    r"cny?|au[ds]?|nzd?|sek?|nok?|inr?|krw?|br|mx|za)?(yields?|yld|rates?|zeros?|zcb?|spot|par|cmt|"
    r"ytm|t?(bill|note|bond)s?|govt?|treasury|tsy|ust|gilts?|bunds?|[a-z]{1,2}gb|oat|btp|ktb|goc|"
    r"swap|irs|ois|sofr|sonia|[a-z]{1,3}ibor|tenor|term|mat|maturity|nominal|real|tips|fwd|"
    r"forward|bei){0,2}"
)
# Words that may differ along one curve.
_PLAIN_WORDS = re.compile(
    "|".join(_UNIT_WORDS.values())
    + r"|[a-z]|t?(bill|note|bond)s?|(yield|rate|zero)s?|spot|par|pct|percent|cmt|treasury|discount"
)
_PARAMETER = r"(beta|tau|lambda) ?\d|^(b\d|tau|lambda|alpha|decay|llp|ufr|cra|va|rmse)$|parameters?"
_SAID = {
    "kind": {
        "zero": r"\b(zeros?|spot|zcb?|zcyc|nullkupon\w*)\b|即期",
        "par": r"\b(par|cmt|constant maturit\w+|yields? to maturity|ytm)\b",
    },
    "units": {
        "percent": r"(?<!\d)%|\b(per ?cent(age)?|pct|prozent|pcpa)\b",
        "decimal": r"\b(decimal|fraction)\b(?! (places|point|comma|separator|mark))",
        "bp": r"\b(bps?|basis points?)\b",
    },
    "compounding": {
        "continuous": r"\bcontinuous",
        "semiannual": r"\bsemi[- ]?annual|(bond|coupon)[- ]equivalent",
        "annual": r"(?<!semi[- ])\bannual(ly)? (compound|coupon)|compounded annually",
    },
    "nature": {
        "parameter": rf"\b({_PARAMETER})\b",
        "other": rf"(?<![a-z])({_PARAMETER}|break[ -]?evens?|bei|forwards?|fwds?|spreads?|df|dv01|"
        r"(inflation|[cr]pi|hicpx?)(?![- ](linked|indexed|protected))|(?<!last )prices?|changes?|"
        r"chg|diff|flags?|(?<!real )returns?|volume|vol|volatility|status|duration|weights?|"
        r"premium|error(?! min)|(?<!bank )discount(?! b(asis|ond)))(?![a-z])",
        "aside": r"\b(open|high|low|adj(usted)?\.? close)\b",
        "overnight": r"^(o/?n|t/?n|overnight|cash)$",
        "real": r"(?<![a-z])(tips|real(?![- ](time|estate))|realzins\w*|réels?|linkers?|xii|"
        r"indexed|(index|inflation|[cr]pi)[- ](linked|protected))(?![a-z])",
        "nominal": r"\bnominal\b",
        "discount": r"\b(bank discount|discount basis)\b|bills?\b.*\bdiscount\b(?! factor)",
        "averages": r"\b(week|month|quarter|year|annual|period)(ly)?[ ,(]+(averages?|avg|means?)\b|"
        r"\baverages? (of|for|over) (the )?(business|daily|observations|week|month|period)|"
        r"\d ?\w+[ ,(]+(average|avg)\)?$|monatsdurchschnitt",
    },
    # Notes may mention anything, so they must be plainer than a heading to count.
    "subject": {
        "forward rates": r"\b(forwards?|fwds?|discount factors?)\b",
        "inflation": r"break[ -]?even|(implied|expected) inflation|^(uk |us )?inflation$|"
        r"\binf(lation)? (exp|spot|curve|swap|zero|rate|compensation|term)",
        "premia": r"\b(term premi(a|ums?)|(swap|credit|yield) spreads)\b",
    },
}


def stated(what: str, texts: list[str]) -> set[str]:
    """Every `kind`, `units`, `compounding`, `nature` or `subject` that the texts name."""
    texts = [*map(words, texts)]
    return {name for name, form in _SAID[what].items() if any(re.search(form, t) for t in texts)}


def tenor(text: str) -> float | None:
    """The maturity in years that a label spells out, as `3 Mo`, or that a publisher's code has."""
    if not text.strip("0123456789.-"):  # most cells, ruled out at once
        return None
    if (coded := decode(text)[1]) is not None:
        return coded
    if any(is_code(word) and _HUNDREDTHS.search(word) for word in text[:500].split()):
        return None
    # 0_25Y may be anything, but the dot of BOND.2Y only separates.
    text = re.sub(r"(?<=[^\W\d])\.(?=\d)", " ", words(re.sub(r"(?<=\d)_(?=\d)", "-", text)))
    if _NO_TENOR.search(text):
        return None
    matches = [found] if (found := _UNIT_FIRST.fullmatch(text)) else list(_TENOR.finditer(text))
    matches = [m for m in matches if not m["stem"] or _STEM.fullmatch(m["stem"])]
    if len(text) > 24:  # in a sentence, a unit of one letter is not enough
        matches = [m for m in matches if len(m[m.lastgroup or 0]) > 1 or m[0].isalnum()]
    years = [
        float(match["n"].replace(",", ".")) / next(PER_YEAR[u] for u in _UNIT_WORDS if match[u])
        for match in matches
    ]
    if len(matches) == 2 and matches[0]["years"] and matches[1]["months"] and years[1] < 1:
        # 1Y6M is one tenor, but 10Y-3M is a spread.
        return sum(years) if not text[matches[0].end() : matches[1].start()].strip() else None
    # A sentence may name its tenor twice, but 5Y5Y is a forward rate.
    return years[0] if len(years) == 1 or len(text) > 24 and len(set(years)) == 1 else None


def is_code(text: str) -> bool:
    """Whether a label is one word, with letters before its digits, as ZC_100Y."""
    return bool(re.search(r"[A-Za-z][._-]?\d", text)) and " " not in text


def bare_tenor(text: str) -> float | None:
    """The number in a label that gives no unit, such as `10` or `yield_10`."""
    found = _BARE.fullmatch(re.sub(r"(?<=[a-z])\.", " ", words(text)))
    return float(found[1].replace(",", ".")) if found else None


def tenor_unit(text: str) -> str | None:
    """The unit in a heading such as `maturity_years`, `Tenor (m)` or `months:`."""
    pieces = re.findall(r"[^\W\d]+", words(re.sub("(?<=[a-z])(?=[A-Z])", " ", text)))
    pieces = [piece for piece in pieces if len(piece) > 1 or len(pieces) <= 2]
    found = {u for u, names in _UNIT_WORDS.items() for p in pieces if re.fullmatch(names, p)}
    return found.pop() if len(found) == 1 else None


def tenor_name(years: float) -> str:
    if years < 1 and round(years * 365, 6) % 1 == 0:
        return f"{years * 365:.0f}D"
    return f"{years * 12:.4g}M" if years < 1 else f"{years:.4g}Y"


def curve_name(labels: list[str]) -> frozenset[str]:
    """What tells a series' curve from another: `us` in `US 10Y yield`."""
    pieces = re.findall(r"[^\W\d]+", " ".join(map(words, labels)))
    return frozenset(piece for piece in pieces if not _PLAIN_WORDS.fullmatch(piece))
