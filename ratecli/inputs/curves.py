"""The `curves` of a market file."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import date

from ratecli import limits
from ratecli.dates.tenor import Point, Tenor
from ratecli.errors import InputError, Place, quoted, unknown
from ratecli.inputs.choices import read_choice
from ratecli.inputs.conventions import read_conventions
from ratecli.inputs.document import Fields, Node, fold
from ratecli.inputs.numbers import RATES, STATE_UNIT, Number, bare_unit, read_number, read_unit, scaled, tidy
from ratecli.inputs.times import read_point, read_tenor
from ratecli.market.interpolation import INTERPOLATIONS, Interpolation
from ratecli.market.quotes import COMPOUNDINGS, CurveSpec, Instrument, Quote
from ratecli.messages import Messages

QUOTED = {"deposits": Instrument.DEPOSIT, "fras": Instrument.FRA, "swaps": Instrument.SWAP}
OUTRIGHT = {
    "discount_factors": Instrument.DISCOUNT_FACTOR,
    "zero_rates": Instrument.ZERO_RATE,
    "flat": Instrument.ZERO_RATE,
}
TABLES = QUOTED | OUTRIGHT
CURVE_KEYS = ("index", "discount", "frequency", "conventions", "interpolation", "unit", "compounding", *TABLES)
# A flat curve has no pillars of its own; these are shown, and fitted to.
_FLAT_PILLARS = tuple(Tenor.of_months(12 * years) for years in (1, 2, 3, 5, 7, 10, 15, 20, 30))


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
    spec = CurveSpec(name, _read_quotes(fields, messages), conventions, place=node.place)
    if discount := fields.get("discount"):
        if discount.text() not in names:
            raise unknown("curve", discount.text(), names, discount.place)
        spec = replace(spec, discount=None if discount.text() == name else discount.text())
    if scheme := fields.get("interpolation"):
        chosen = read_choice(scheme.text(), INTERPOLATIONS, "interpolation", scheme.place)
        spec = replace(spec, interpolation=Interpolation(chosen))
    if compounding := fields.get("compounding"):
        if spec.quotes[0].instrument is not Instrument.ZERO_RATE:
            raise InputError(
                "`compounding` applies to `zero_rates` and `flat` only",
                "Remove it. The coupons of swaps are set by `frequency`.",
                compounding.place,
            )
        allowed = [choice for choice in COMPOUNDINGS if choice != "simple" or "flat" not in fields]
        spec = replace(spec, compounding=read_choice(compounding.text(), allowed, "compounding", compounding.place))
    return spec


def _read_quotes(fields: Fields, messages: Messages) -> tuple[Quote, ...]:
    tables = [key for key in fields if key in TABLES]
    if not tables:
        raise InputError("the curve has no quotes", f"Add one of: {', '.join(TABLES)}.", fields.place)
    if len(tables) > 1 and (outright := next((key for key in tables if key in OUTRIGHT), None)):
        other = next(key for key in tables if key != outright)
        raise InputError(
            f"`{outright}` gives the whole curve, so it cannot stand beside `{other}`",
            "Keep one of them, or make two curves.",
            fields[outright].place,
        )
    unit = read_unit(fields["unit"].text(), fields["unit"].place) if "unit" in fields else None
    if flat := fields.get("flat"):
        rate = scaled([read_number(flat.text(), flat.place)], RATES, unit, flat.place, messages)[0]
        return tuple(Quote(Instrument.ZERO_RATE, str(end), rate, end, place=flat.place) for end in _FLAT_PILLARS)
    quotes: list[Quote] = []
    units: dict[str, str] = {}
    for key in tables:
        table, instrument = fields[key], TABLES[key]
        rows = _rows(table, instrument, len(quotes))
        numbers = [read_number(cell.text(), cell.place) for cell in rows.values()]
        if instrument is Instrument.DISCOUNT_FACTOR:
            values = [_discount_factor(number) for number in numbers]
        else:
            reading = unit or bare_unit(numbers, RATES, table.place, messages, STATE_UNIT)
            values = scaled(numbers, RATES, reading, table.place, messages)
            if any(number.unit is None and number.digits for number in numbers):
                units[reading] = key
        for (label, cell), value in zip(rows.items(), values, strict=True):
            label, start, end = _KEY_READERS.get(instrument, _maturity)(label, cell.place)
            quotes.append(Quote(instrument, label, value, end, start, cell.place))
    if len(units) > 1:
        readings = " and ".join(f"the {key} as {unit}" for unit, key in units.items())
        messages.warn(f"{fields.place}: by their sizes, {readings} are read. If that is wrong, add `unit`.")
    return tuple(quotes)


def _rows(table: Node, instrument: Instrument, earlier: int) -> dict[str, Node]:
    example = {Instrument.FRA: "{6x12: 3%}", Instrument.DISCOUNT_FACTOR: "{1Y: 0.97}"}.get(instrument, "{1Y: 3%}")
    rows = table.entries(example)
    if not rows:
        raise InputError("the table is empty", f"Add quotes, as in {example}, or remove it.", table.place)
    if earlier + len(rows) > limits.PILLARS:
        raise InputError(f"a curve may have {limits.PILLARS:,} pillars", "Thin out the quotes.", table.place)
    for key, cell in rows.items():
        if cell.is_empty and (":" in key or re.fullmatch(r"[0-9]+\s*(%|bp)", key)):
            raise InputError(
                f"{quoted(key)} stands alone",
                "Within { }, put a space after each colon, and use a decimal point: a comma starts a new entry.",
                cell.place,
            )
    return rows


def _discount_factor(number: Number) -> float:
    if not 0 < number.value() < 20:
        raise InputError(
            f"{number.value():g} is not a discount factor", "Give the price of 1, such as 0.97.", number.place
        )
    return number.value()


def _maturity(text: str, place: Place) -> tuple[str, Point | None, Point]:
    end = read_point(text, place)
    return str(end), None, end


def _fra(text: str, place: Place) -> tuple[str, Point | None, Point]:
    sides = re.split(r"\s*[x×*]\s*", tidy(text))
    if len(sides) == 2:
        start, end = (read_tenor(side + "m" * side.isdigit(), place, may_be_zero=True) for side in sides)
        if end.months > start.months and not start.days and not end.days:
            return f"{start.months:g}x{end.months:g}", start, Tenor.of_months(end.months - start.months)
    raise InputError(f"{quoted(text)} is not an FRA", "Give its start and end in months, as in 6x12.", place)


_KEY_READERS: dict[Instrument, Callable[[str, Place], tuple[str, Point | None, Point]]] = {Instrument.FRA: _fra}
