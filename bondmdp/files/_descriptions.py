"""What a security's description says: its maturity, its coupon, and whether that is fixed."""

import re
import unicodedata

from bondmdp.files._dates import is_date

FIXED, CASH, LINKED, FLOATING = "fixed", "cash", "inflation-linked", "floating"

_KINDS = {
    LINKED: re.compile(
        r"\b(tips?|tii|ukti|dbri|obli|oat[e€]?i|btp[e€]?i|jgbi|ilb?|i/l|i-l|linkers?|[cr]pi|"
        r"infl\w*|inf (ix|idx|index\w*|prot\w*)|index[- ]?linked|indexed|idx[- ]?lkd|real return)\b"
    ),
    FLOATING: re.compile(
        r"\b(frns?|float\w*|fltg?|flt rt|var(iable)?|sofr|sonia|euribor)\b"
        r"|^tf\b"
    ),
}
_CASH = re.compile(
    r"\b(cash|money (market|mkt|fund)|mmf|mmkt|sweep|deposits?|overnight|currency|stif|"
    r"us dollars?|curncy|receivables?|payables?)\b|^(usd|eur|gbp|jpy|chf|cad|aud)$"
)
_NOT_PLAIN = re.compile(
    r"\b(mbs|cmbs|cmo|abs|pool|mortgage|pass[- ]?thr\w+|callable|step[- ]?up|corporates?|"
    r"muni(cipal)?s?|convertible)\b"
)
_NO_COUPON = re.compile(r"\b(t?-?bills?|zero|strips?|cmb|discount)\b")
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    r"(?P<other>\b(?:dtd|dated|issued?|fc|(?:first|1st) (?:coupon|cpn)|call(?:able)?)\W{0,2})?"
    r"(?<![\d./])(?P<date>\d{4}-\d\d?-\d\d?|"
    rf"\d\d?([/.-])\d\d?\3(?:\d{{4}}|\d\d)|\d\d?[- ]?{_MONTH}[- ]?(?:\d{{4}}|\d\d)|"
    rf"\b{_MONTH}[- ]\d\d?(?:,? |-)\d{{4}})(?![\d/%]|\.\d)"
)
_NUMBER = (
    r"(?<![\w.,/])(?:(?:(?P<whole>\d\d?)[ -])?(?P<over>[1357])/(?P<under>[248])|"
    r"(?P<plain>\d\d?(?:[.,]\d+)?|\.\d+))"
)
_WITH_SIGN = re.compile(_NUMBER + " ?%")
_BARE = re.compile(_NUMBER + r"(?![\w/.,-]| ?(y|yrs?|years?|m|mo|months?|w|wks?|weeks?|days?)\b)")


def kind_in(text: str) -> str | None:
    """`LINKED` or `FLOATING`, if a description or a type says so."""
    text = _plain(re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", text[:300]))
    return next((kind for kind, words in _KINDS.items() if words.search(text)), None)


def names_cash(text: str) -> bool:
    return bool(_CASH.search(_plain(text)))


def has_other_risks(text: str) -> bool:
    """Whether it names a bond that may prepay, be called or default."""
    return bool(_NOT_PLAIN.search(re.sub(r"\b(non|not)[- ]?callable", "", _plain(text))))


def maturity_in(text: str) -> str:
    """The last date that is not of an issue, a coupon or a call, as written; or else empty."""
    dates = [one["date"] for one in _DATE.finditer(_plain(text)) if not one["other"]]
    return next(filter(is_date, reversed(dates)), "")


def coupon_in(text: str) -> float | None:
    """In percent: a number with that sign, or else the only number, as in `T 4 1/4 11/15/34`."""
    text, dates = _DATE.subn(" ", _plain(text))
    found = list(_WITH_SIGN.finditer(text))
    if not found and _NO_COUPON.search(text):
        return 0.0
    found = found or list(_BARE.finditer(text)) * bool(dates)
    if len(found) != 1:
        return None
    if plain := found[0]["plain"]:
        return float(plain.replace(",", "."))
    return int(found[0]["whole"] or 0) + int(found[0]["over"]) / int(found[0]["under"])


def _plain(text: str) -> str:
    """Lower case, with 4¼ as 4 1/4."""
    text = unicodedata.normalize("NFKC", re.sub("([¼-¾⅛-⅞])", r" \1", text[:300]))
    return " ".join(text.lower().replace("⁄", "/").replace("_", " ").split())
