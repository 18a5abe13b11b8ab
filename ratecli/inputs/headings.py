"""What a book's heading names: a term, something so like one that it must not be passed over, or neither."""

import re
from difflib import get_close_matches
from functools import cache

from ratecli.errors import InputError, Place, quoted
from ratecli.inputs.document import fold
from ratecli.inputs.trade import all_terms

# What a trade may say of how it is priced, as the options do.
CHOICES = ("model", "param", "engine", "paths", "seed", "step", "curve")
_TERMS = tuple(all_terms())
_NAMES = {fold(name): name for name in ("id", "product", "currency", *_TERMS, *CHOICES)}
# Columns that many books have, whose names are close to a term's or hold one, but which are none.
_NOT_TERMS = frozenset(("issuer", "date", "exchange"))
# A name with one of these words says something of a trade's value, and must not be passed over.
_TELLING = frozenset(_TERMS) - _NOT_TERMS - {"dates"} | frozenset(
    """side direction pay rec receive buy sell amount nominal principal face size quantity effective end termination
    fixed float floating ccy index freq leg lag fee upfront premium cap floor collar cms margin multiplier leverage
    dcf basis holiday holidays convention bdc eom reset fixing arrears compounding amortisation amortization
    amortising amortizing cutoff amort put call payer receiver expiration daycount""".split()  # noqa: SIM905
)
# So do these, whose words mean little apart.
_TELLING_WHOLE = re.compile("long.?short|short.?long|day.?count", re.IGNORECASE)
# Words are parted by anything but a letter, or by a capital.
_WORD = re.compile("[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
# A column `exchange` that holds none of these names a venue.
_EXCHANGES = (
    "none",
    "final",
    "both",
    "initial",
    "maturity",
    "start",
    "end",
    "principal",
    "notional",
    "yes",
    "no",
    "y",
    "n",
    "true",
    "false",
)
# Terms of a leg that have no bare form.
_INSTEAD = {
    "index": "'float_index' or 'curve'",
    "side": "'type' or 'fixed_side'",
    "compounding": "'fixed_compounding' or 'float_compounding'",
}


@cache
def term_named(key: object) -> str | None:
    return None if str(key).startswith("_") else _NAMES.get(fold(str(key)))


def looks_like_a_term(key: str) -> bool:
    is_near = fold(key) not in _NOT_TERMS and get_close_matches(fold(key), _NAMES, 1, 0.8)
    return bool(is_near or _TELLING_WHOLE.search(key) or not _TELLING.isdisjoint(map(str.lower, _WORD.findall(key))))


def is_venue(exchange: str) -> bool:
    return not any(get_close_matches(word.lower(), _EXCHANGES, 1, 0.8) for word in _WORD.findall(exchange))


def unknown_term(key: str, place: Place) -> InputError:
    """A book has too many terms to list."""
    nearest = get_close_matches(fold(key), _NAMES, 1, 0.7)
    meant = _INSTEAD.get(fold(key)) or (nearest and quoted(_NAMES[nearest[0]]))
    hint = f"Did you mean {meant}? " if meant else ""
    remedy = "`ratecli price PRODUCT --help` lists the terms. If it is your own note, begin its name with _."
    return InputError(f"unknown term {quoted(key)}", hint + remedy, place)
