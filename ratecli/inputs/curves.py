"""The `curves` of a market file."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from ratecli import limits
from ratecli.dates.calendars import CALENDARS
from ratecli.errors import InputError, Place, unknown
from ratecli.inputs.choices import read_choice
from ratecli.inputs.conventions import read_conventions
from ratecli.inputs.curve_quotes import TABLES, QuoteReader
from ratecli.inputs.document import Fields, Node, fold
from ratecli.inputs.numbers import read_number, read_unit
from ratecli.market.futures import HullWhiteConvexity
from ratecli.market.interpolation import Interpolation
from ratecli.market.quotes import COMPOUNDINGS, CurveSpec
from ratecli.market.schemes import FILLS, INTERPOLATIONS
from ratecli.messages import Messages

_SETTINGS = ("index", "discount", "frequency", "conventions", "interpolation", "tension", "fixings")
# These describe the quotes, and go when a curve is written as discount factors.
QUOTE_KEYS = ("compounding", "fill_swaps", *TABLES)
CURVE_KEYS = (*_SETTINGS, "unit", "convexity", *QUOTE_KEYS)
_MOST_TENSION = 1e9


def read_curves(node: Node, today: date | None, messages: Messages) -> tuple[CurveSpec, ...]:
    entries = node.entries("`curves: {usd: {swaps: {1Y: 3%}}}`")
    if len(entries) > limits.CURVES:
        raise InputError(f"a market may hold {limits.CURVES} curves", "Split the file.", node.place)
    for name, entry in entries.items():
        if name in CURVE_KEYS and not _looks_like_curve(entry):
            raise InputError(
                f"`{name}` stands where a curve's name belongs",
                f"Put it under a name of your choice: `curves: {{usd: {{{name}: ...}}}}`.",
                entry.place,
            )
    curves = tuple(_read_curve(name, curve, list(entries), today, messages) for name, curve in entries.items())
    currencies = {curve.name: curve.conventions.currency for curve in curves}
    for curve in curves:
        own, other = currencies[curve.name], currencies[curve.discount or curve.name]
        if own and other and own != other:
            raise InputError(
                f"a {own} curve is discounted on '{curve.discount}', which is in {other}",
                "Discount on a curve of the same currency.",
                curve.place,
            )
    return curves


def _looks_like_curve(node: Node) -> bool:
    return isinstance(node.content, dict) and any(fold(key) in map(fold, CURVE_KEYS) for key in node.content)


def _read_curve(name: str, node: Node, names: list[str], today: date | None, messages: Messages) -> CurveSpec:
    fields = Fields(node, CURVE_KEYS, "`swaps: {1Y: 3%, 5Y: 3.2%}`")
    conventions = read_conventions(fields)
    if today is None and (conventions.calendar != "none" or conventions.spot_lag or conventions.payment_lag):
        messages.note(
            f"the market has no date, so curve '{name}' uses its frequencies, but no calendar, lag or day count."
        )
    if today and (others := set(conventions.calendar.split("+")) - set(CALENDARS)):
        messages.note(
            f"calendar {min(others)} has only weekends in years for which the `holidays` package has no data."
        )
    unit = read_unit(fields["unit"].text(), fields["unit"].place) if "unit" in fields else None
    reader = QuoteReader(fields, unit, today, messages)
    convexity = reader.convexity(fields.get("convexity"))
    return CurveSpec(
        name,
        reader.quotes(),
        conventions,
        _interpolation(fields),
        _discount(fields, name, names),
        _compounding(fields),
        _choice(fields, "fill_swaps", FILLS, needs=("swaps", "par_yields")),
        reader.fixings(),
        convexity if isinstance(convexity, HullWhiteConvexity) else None,
        "flat" in fields,
        node.place,
    )


def _choice(fields: Fields, key: str, choices: Sequence[str], needs: Sequence[str] = ()) -> str | None:
    if key not in fields:
        return None
    if needs and not any(table in fields for table in needs):
        raise InputError(f"`{key}` applies to `{'` and `'.join(needs)}` only", "Remove it.", fields[key].place)
    return read_choice(fields[key].text(), choices, key, fields[key].place)


def _compounding(fields: Fields) -> str:
    # A simple rate that is the same at every maturity is no flat curve.
    allowed = [choice for choice in COMPOUNDINGS if choice != "simple" or "flat" not in fields]
    return _choice(fields, "compounding", allowed, needs=("zero_rates", "flat")) or "continuous"


def _interpolation(fields: Fields) -> Interpolation:
    scheme = Interpolation(_choice(fields, "interpolation", INTERPOLATIONS) or "flat-forward")
    tension = fields.get("tension")
    return replace(scheme, tension=read_tension(tension.text(), tension.place)) if tension else scheme


def read_tension(text: str, place: Place) -> float:
    tension = read_number(text, place, "1 or 0.5").value()
    if not 0 <= tension <= _MOST_TENSION:
        raise InputError(
            f"a tension of {tension:g} is out of range", f"Give 0 (cubic) to {_MOST_TENSION:g} (linear).", place
        )
    return tension


def _discount(fields: Fields, name: str, names: list[str]) -> str | None:
    discount = fields.get("discount")
    if discount is None or discount.text() == name:
        return None
    if discount.text() not in names:
        raise unknown("curve", discount.text(), names, discount.place)
    if "bonds" in fields or "par_yields" in fields:
        raise InputError("bonds and par yields are discounted on their own curve", "Remove `discount`.", discount.place)
    return discount.text()
