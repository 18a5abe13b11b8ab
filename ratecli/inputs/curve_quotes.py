"""A curve's tables of quotes and fixings."""

import re
from datetime import date

from ratecli import limits
from ratecli.dates.imm import ImmCode
from ratecli.dates.tenor import QUARTERLY, Tenor
from ratecli.errors import InputError, quoted
from ratecli.inputs.document import Fields, Node, repeated
from ratecli.inputs.numbers import RATES, STATE_UNIT, Number, bare_unit, read_number, read_price, read_rate, scaled
from ratecli.inputs.quote_keys import read_contract, read_fra, read_maturity, read_span
from ratecli.inputs.times import read_date, read_point
from ratecli.market.fixings import Fixings
from ratecli.market.futures import HullWhiteConvexity
from ratecli.market.quotes import Instrument, Quote
from ratecli.messages import Messages

QUOTED = {
    "deposits": Instrument.DEPOSIT,
    "fras": Instrument.FRA,
    "futures": Instrument.FUTURE,
    "swaps": Instrument.SWAP,
    "par_yields": Instrument.PAR_YIELD,
    "bonds": Instrument.BOND,
}
OUTRIGHT = {
    "discount_factors": Instrument.DISCOUNT_FACTOR,
    "zero_rates": Instrument.ZERO_RATE,
    "flat": Instrument.ZERO_RATE,
}
TABLES = QUOTED | OUTRIGHT
# A flat curve has no pillars of its own; these are shown, and fitted to.
_FLAT_PILLARS = tuple(Tenor.of_months(12 * years) for years in (1, 2, 3, 5, 7, 10, 15, 20, 30))
_KEY_READERS = {"fras": read_fra, "swaps": read_span, "deposits": read_span}
_EXAMPLES = {"fras": "{6x12: 3%}", "discount_factors": "{1Y: 0.97}", "futures": "{H27: 96.4}"}
_MOST_CONVEXITY = 0.02


class QuoteReader:
    """Reads the tables of one curve, whose `unit` they share."""

    def __init__(self, curve: Fields, unit: str | None, today: date | None, messages: Messages) -> None:
        self._curve, self._unit, self._today, self._messages = curve, unit, today, messages
        self._readings: dict[str, str] = {}

    def quotes(self) -> tuple[Quote, ...]:
        curve = self._curve
        tables = [key for key in curve if key in TABLES]
        if not tables:
            raise InputError("the curve has no quotes", f"Add one of: {', '.join(TABLES)}.", curve.place)
        if len(tables) > 1 and (outright := next((key for key in tables if key in OUTRIGHT), None)):
            other = next(key for key in tables if key != outright)
            raise InputError(
                f"`{outright}` gives the whole curve, so it cannot stand beside `{other}`",
                "Keep one of them, or make two curves.",
                curve[outright].place,
            )
        if sum(len(curve[key].content) for key in tables if not isinstance(curve[key].content, str)) > limits.PILLARS:
            raise InputError(f"a curve may have {limits.PILLARS:,} pillars", "Thin out the quotes.", curve.place)
        readers = {"flat": self._flat, "futures": self._futures, "bonds": self._bonds}
        quotes = tuple(quote for key in tables for quote in readers.get(key, self._plain)(key))
        if len(self._readings) > 1:
            readings = " and ".join(f"the {key} as {unit}" for unit, key in self._readings.items())
            self._messages.warn(f"{curve.place}: by their sizes, {readings} are read. If that is wrong, add `unit`.")
        return quotes

    def fixings(self) -> Fixings:
        if "fixings" not in self._curve:
            return Fixings(place=self._curve.place)
        table = self._curve["fixings"]
        if self._today is None:
            raise InputError("fixings need a market with a date", "Add `date`.", table.place)
        cells: dict[date, Node] = {}
        for key, cell in table.entries("{2025-01-30: 4.36%}").items():
            if cells.setdefault(day := read_date(key, cell.place), cell) is not cell:
                raise repeated(str(day), cells[day].place, cell.place)
        numbers = [read_number(cell.text(), cell.place) for cell in cells.values()]
        rates = scaled(numbers, RATES, self._unit, table.place, self._messages)
        return Fixings({day: rate for day, rate in zip(cells, rates, strict=True) if day <= self._today}, table.place)

    def convexity(self, node: Node | None) -> float | HullWhiteConvexity | None:
        """A futures rate less its forward: given, or from a model's parameters."""
        if node is None:
            return None
        if isinstance(node.content, dict):
            given = Fields(node, ("sigma", "kappa"), "")
            sigma, kappa = (given.required(name, "Write {sigma: 1%, kappa: 0.03}.") for name in ("sigma", "kappa"))
            return HullWhiteConvexity(
                abs(read_rate(sigma.text(), sigma.place)), read_number(kappa.text(), kappa.place).value()
            )
        number = read_number(node.text(), node.place, "0.2bp")
        if abs(convexity := number.value(self._unit or "decimal")) > _MOST_CONVEXITY:
            raise InputError(
                f"a convexity of {convexity * 1e4:g}bp is too large", "Write its unit, as in 0.2bp.", node.place
            )
        return convexity

    def _rates(self, key: str, numbers: list[Number]) -> list[float]:
        place = self._curve[key].place
        unit = self._unit or bare_unit(numbers, RATES, place, self._messages, STATE_UNIT)
        if any(number.unit is None and number.digits for number in numbers):
            self._readings[unit] = key
        return scaled(numbers, RATES, unit, place, self._messages)

    def _flat(self, key: str) -> list[Quote]:
        node = self._curve[key]
        rate = self._rates(key, [read_number(node.text(), node.place)])[0]
        return [Quote(Instrument.ZERO_RATE, str(end), rate, end, place=node.place) for end in _FLAT_PILLARS]

    def _plain(self, key: str) -> list[Quote]:
        rows = self._rows(key)
        numbers = [read_number(cell.text(), cell.place) for cell in rows.values()]
        values = list(map(_discount_factor, numbers)) if key == "discount_factors" else self._rates(key, numbers)
        quotes = []
        for (text, cell), value in zip(rows.items(), values, strict=True):
            label, start, end = _KEY_READERS.get(key, read_maturity)(text, cell.place)
            quotes.append(Quote(TABLES[key], label, value, end, start, cell.place))
        return quotes

    def _futures(self, key: str) -> list[Quote]:
        usual, quotes = self.convexity(self._curve.get("convexity")), []
        for text, cell in self._rows(key).items():
            given = Fields(cell, ("price", "convexity"), "") if isinstance(cell.content, dict) else {"price": cell}
            if "price" not in given:
                raise InputError("`price` is missing", "Write {price: 96.4, convexity: 0.2bp}.", cell.place)
            price = read_price(given["price"].text(), cell.place)
            if not 20 <= price <= 120:
                raise InputError(
                    f"{price:g} is not a futures price", "Give 100 less the rate, such as 96.4.", cell.place
                )
            contract = read_contract(text, cell.place)
            start = contract.start(self._today, cell.place) if isinstance(contract, ImmCode) else contract
            convexity = self.convexity(given["convexity"]) if "convexity" in given else usual
            quotes.append(
                Quote(Instrument.FUTURE, str(contract), price, QUARTERLY, start, cell.place, convexity=convexity)
            )
        if plain := sum(quote.convexity is None for quote in quotes):
            self._messages.note(
                f"{self._curve[key].place}: {plain} of the {len(quotes)} futures have no convexity, so their rates "
                "count as forwards. The curve's `convexity: {sigma: 1%, kappa: 0.03}` would give them one."
            )
        return quotes

    def _bonds(self, key: str) -> list[Quote]:
        example = "[{maturity: 2034-11-15, coupon: 4.25%, price: 97.6}]"
        names = ("maturity", "coupon", "price")
        bonds = [Fields(item, names, example) for item in self._curve[key].items()]
        if not bonds:
            raise InputError("the list is empty", f"Add bonds, as in {example}, or remove it.", self._curve[key].place)
        nodes = [[bond.required(name, f"Write, for example, {example}.") for name in names] for bond in bonds]
        coupons = self._rates(key, [read_number(coupon.text(), coupon.place) for _, coupon, _ in nodes])
        quotes = []
        for bond, (maturity, _, price), coupon in zip(bonds, nodes, coupons, strict=True):
            end, value = read_point(maturity.text(), maturity.place), read_price(price.text(), price.place)
            quotes.append(Quote(Instrument.BOND, str(end), value, end, place=bond.place, coupon=coupon))
        return quotes

    def _rows(self, key: str) -> dict[str, Node]:
        table, example = self._curve[key], _EXAMPLES.get(key, "{1Y: 3%}")
        rows = table.entries(example)
        if not rows:
            raise InputError("the table is empty", f"Add quotes, as in {example}, or remove it.", table.place)
        for text, cell in rows.items():
            if cell.is_empty and (":" in text or re.fullmatch(r"[0-9]+\s*(%|bp)", text)):
                raise InputError(
                    f"{quoted(text)} stands alone",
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
