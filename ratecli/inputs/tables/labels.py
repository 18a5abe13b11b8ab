"""What headers and titles say. A title is prose, so it must be more exact than a header to be believed."""

import re
import unicodedata
from functools import lru_cache

# Patterns for the whole of a header's words.
KEY_HEADER = (
    r"(.* )?(tenors?|terms?|maturity|maturities|mat|expiry|contract|pillar|period|laufzeit|echeance|duree"
    r"|years?|months?|days|time|t|end)( .*)?"
)
MID, BID, ASK = r"(.* )?mid( .*)?", r"(.* )?(bid|pay|geld)( .*)?", r"(.* )?(ask|asked|offer|receive|rec|brief)( .*)?"
PLAIN_VALUE = r"rate|quote|value|yield|(clean )?price|vol|volatility|fixing|df|discount factor|obs value"
LOOSE_VALUE = (
    r"(.* )?(rates?|quotes?|yields?|price|vols?|volatility|last|close|settle|settlement|current|par|df|zero)( .*)?"
)
VALUE_HEADER = "|".join((MID, BID, ASK, PLAIN_VALUE, LOOSE_VALUE))
NOT_THE_VALUE = (
    r".*\b(chg|changes?|prev|previous|prior|ago|high|low|open|volume(?! weighted)|size|spread|percentile|target|days"
    r"|freq|frequency|lag|number|count|updated?|notional|[dp]v01)\b.*"
)

# Earlier ones win: "par swap rate" is a swap.
_KIND_WORDS = {
    "discount_factors": r"discount factors?|dfs?",
    "zero_rates": r"zeros?( coupon)?|zc|spot (rates?|curves?|yields?)",
    "fras": r"fras?",
    "futures": r"futures?|futs?",
    "swaps": r"swaps?|irs|ois",
    "deposits": r"deposits?|depos?|cash|mm|money market",
    "par_yields": r"par yields?|par curve",
    "bonds": r"bonds?",
}
# A title that speaks of bonds or futures does not make a column of rates into prices.
_TITLE_KINDS = {
    "discount_factors": r"discount factors?",
    "zero_rates": r"(zero|zero coupon|zc|spot) (rates?|curves?|yields?)",
    "par_yields": r"par (yields?|curve)",
}
# By the middle of an index's name. The codes are FRED's and the Bank of England's.
_RATE_NAMES = {
    "SOFR": r"sofr",
    "FEDFUNDS": r"effr|dff|fed(eral)? ?funds",
    "LIBOR": r"libor",
    "TREASURY": r"treasury|t.?bill|dtb[0-9]|dgs[0-9]",
    "ESTR": r"[e€]ste?r|euro short.term",
    "EONIA": r"eonia",
    "EURIBOR": r"euribor",
    "SONIA": r"sonia|iudsoia",
    "TONA": r"tona",
    "SARON": r"saron",
    "JIBAR": r"jibar",
    "ZARONIA": r"zaronia",
    "": r"obfr|[tb]gcr|iorb|d?prime|bank rate",
}
_HEADING_FILLER = r"rates?|quotes?|prices?|yields?|curves?|interest|short|long|term|end|vs|[a-z]{3}|[0-9]+[my]"
_PERIODS = {
    "Y": r"years?|yrs?|jahren?",
    "M": r"months?|mths?|mos?|monate?n?|mois|meses|mesi",
    "W": r"weeks?|wks?|wochen|semaines",
    "D": r"days?(?! count)|tagen?|jours",
}
_UNIT_WORD = r"%|\b(percent|per cent|pct|bps?|basis points?)\b"


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """Lower-case words with single spaces, and without remarks in brackets."""
    plain = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200])).casefold()
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"[(\[].*?[)\]]|[\u0300-\u036f]", "", plain)))


def says(text: str, pattern: str) -> bool:
    """Whether these words occur, in brackets or not."""
    return bool(re.search(rf"\b({pattern})\b", words(re.sub(r"[()\[\]]", " ", text))))


def kind_in(text: str) -> str | None:
    return next((kind for kind, pattern in _KIND_WORDS.items() if says(text, pattern)), None)


def heading_kind(text: str) -> str | None:
    """The kind of a heading that says little else, such as `EUR swaps`."""
    kinds = [kind for kind, pattern in _KIND_WORDS.items() if re.search(rf"\b({pattern})\b", words(text))]
    if len(kinds) != 1:
        return None
    rest = re.sub(rf"\b({_KIND_WORDS[kinds[0]]})\b", "", words(text)).split()
    return kinds[0] if all(re.fullmatch("|".join([_HEADING_FILLER, *_RATE_NAMES.values()]), w) for w in rest) else None


def title_kinds(title: str) -> list[str]:
    """More than one where it leaves a doubt, as `Swaps for the zero curve` does."""
    lines = title.split("\n")
    for kind, pattern in _TITLE_KINDS.items():
        if any(says(line, pattern) or heading_kind(line) == kind for line in lines):
            return [kind, *["swaps"] * any(says(line, rf"(swaps|swap rates) .*({pattern})") for line in lines)]
    return ["deposits"] if set(map(kind_in, lines)) - {None} == {"deposits"} and heading_kind(lines[-1]) else []


@lru_cache(maxsize=4096)
def unit_in(header: str) -> str | None:
    """A percentage such as 2% in a header is a strike or a remark, not a unit."""
    if re.search(r"(?<![0-9])(?<![0-9] )%|\b(percent|per cent|pct)\b", header.replace("_", " "), re.IGNORECASE):
        return "percent"
    if re.search(r"(?<![0-9] )\b(bps?|basis points?)\b", header.replace("_", " "), re.IGNORECASE):
        return "bp"
    return "decimal" if "decimal" in header.lower() else None


def title_unit(title: str, others: str = "chg|changes?|spreads?|moves?|convexity") -> str | None:
    """The one unit that a title gives, apart from those that it gives to `others` than the values."""
    clauses = re.split(r"[;,\n]", title[:2000].lower())
    own = [re.sub(rf"(?<!and )\b({others})\b.*?({_UNIT_WORD})", "", clause) for clause in clauses]
    units = {unit_in(clause) for clause in own} - {None}
    return units.pop() if len(units) == 1 else None


def period_in(header: str) -> str:
    """The unit of bare tenors under this header. The 6 months of `Term (6 month coupons)` is none."""
    if letter := re.search(r"[(\[_ ]([ymwd])[)\]]?$", header.lower()):
        return letter[1].upper()
    return next((unit for unit, names in _PERIODS.items() if says(header, rf"(?<![0-9] )({names})")), "Y")


def compounding_in(header: str, title: str) -> str | None:
    name = r"(semi.?annual|annual|quarterly|monthly|continuous|simple)(?:ly)?"
    spelt = rf"\b{name}[ -]comp|\bcompound(?:ed|ing)\W+{name}\b"
    found = re.search(rf"{spelt}|[(,] ?{name}[),]", header.lower()) or re.search(spelt, title.lower())
    return re.sub(r"[^a-z]", "", "".join(found.groups(""))) if found else None


def names_index(header: str, index: str | None) -> bool | None:
    """Whether the rate that a header names is the index. None if it names none, or there is no index."""
    if index is None:
        return None
    text, (_, family, *tenor) = header.lower().replace("_", " "), index.split("-")
    named = {name for name, pattern in _RATE_NAMES.items() if re.search(rf"(?<![a-z])({pattern})", text)}
    term = re.search(r"(?<![0-9])([0-9]+)[ -]?([wmy])(o|onths?|eeks?|ears?)?\b", text)
    derived = re.search(r"[0-9].?day|compounded|(sofr|sonia|str|saron) ?index", text)
    if derived or (named and family not in named) or (term and [f"{term[1]}{term[2].upper()}"] != tenor):
        return False
    return True if named or term else None
