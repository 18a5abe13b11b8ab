"""The terms of a leg, and how a trade's flat terms reach its legs."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

from ratecli.dates.conventions import BusinessDayRule, DayCount
from ratecli.dates.imm import ImmCode
from ratecli.dates.steps import Stepping
from ratecli.dates.tenor import Point, Tenor
from ratecli.errors import NOWHERE, InputError, Place, option
from ratecli.market.strike import Strike
from ratecli.records import record

Given: TypeAlias = tuple[tuple[str, Any], ...]
Frequency: TypeAlias = Tenor | Literal["once"]
FIXED, FLOAT = "fixed", "float"


@record
class Term:
    """`kind` names the reader of its text, or lists its choices. `group` is its panel in the help."""

    name: str
    kind: str | tuple[str, ...]
    help: str
    required: bool = False
    group: str = "trade"


def _convention(name: str, kind: str | tuple[str, ...], help: str) -> Term:
    return Term(name, kind, help, group="conventions")


def _floating(name: str, kind: str | tuple[str, ...], help: str) -> Term:
    return Term(name, kind, help, group="floating")


_STUBS = "short-first", "long-first", "short-last", "long-last"
LEG_TERMS = {
    term.name: term
    for term in (
        Term("side", ("receive", "pay"), "Default: receive."),
        Term("start", "contract", "A tenor from spot, a date or an IMM code. Default: spot."),
        Term("tenor", "tenor", "The length from the start; or give --maturity."),
        Term("maturity", "point", "The end: a date, or a tenor from spot."),
        Term("notional", "amounts", "Default: 1,000,000. In steps, 2028-06-17:1m,2031-06-17:500k; or one per period."),
        Term("amortise_to", "amount_or_zero", "The notional falls evenly, and reaches this after the last period."),
        Term("rate", "strikes", "The fixed rate (3%), ATM or ATM+50bp; may step. Default: the par rate."),
        _convention("frequency", "leg_frequency", "Of the payments, or `once`. Default: the curve's."),
        _convention("day_count", "day_count", "Such as ACT/360, 30/360 or ACT/ACT. Default: the curve's."),
        _convention("calendar", "calendar", "Such as target or london+new-york. Default: the index's."),
        _convention("business_day", get_args(BusinessDayRule), "Default: the first; for a bond, following."),
        _convention("accrual", ("adjusted", "unadjusted"), "Default: adjusted; for a fixed bond, unadjusted."),
        _convention("payment_lag", "lag", "Business days from a period's adjusted end. Default: the index's."),
        _convention("stub", _STUBS, "Where the odd period lies. Default: the first."),
        _convention("first_coupon", "point", "The unadjusted date from which periods are regular."),
        _convention("last_regular", "point", "The unadjusted date up to which periods are regular."),
        _convention("roll", "roll", "The day of the month on which periods end, `month-end` or `imm`."),
        _convention("dates", "dates", "Every period's unadjusted boundaries, in place of stubs and rolls."),
        _convention("exchange", ("none", "final", "both"), "Of the notional, and of its steps. Default: none."),
        _convention("compounding", "compounding", ""),
        _floating("index", "name", "A curve's name, or its preset such as USD-SOFR. Default: the trade's curve."),
        _floating("spread", "rates", "Added to the index, e.g. 25bp; may step."),
        _floating("gearing", "gearings", "A factor on the index; may step. Default: 1."),
        _floating("lookback", "lag", "Overnight: each day takes the rate of so many fixing days before."),
        _floating("observation_shift", "flag", "Overnight: the lookback moves the days' weights too."),
        _floating("lockout", "lag", "Overnight: so many last days repeat the rate before them."),
        _floating("averaging", ("compound", "simple"), "Overnight. Default: compound."),
        _floating("fixing_lag", "lag", "Term index: fixing days before the period. Default: the spot lag."),
        _floating("in_arrears", "flag", "Term index: fixed before each period's end."),
        _floating("first_rate", "rate", "Term index: a first fixing that the trade agrees."),
    )
}
_ONE_KIND = {"rate": FIXED} | {name: FLOAT for name, term in LEG_TERMS.items() if term.group == "floating"}
# Bare, the first two describe a CSV market, and the third would put both legs on one side.
_NEVER_BARE = "index", "compounding", "side"
_OWN_HELP = {
    "float_index": ("floating", LEG_TERMS["index"].help),
    "float_compounding": ("floating", "Of several resets in a period: straight (default), flat or spread-exclusive."),
    "fixed_compounding": ("conventions", "A frequency at which the fixed rate compounds within a period."),
}


def flat_terms(kinds: Sequence[str], without: Sequence[str] = ()) -> list[Term]:
    """The options of a product with these kinds of leg: each term bare for every leg, and for one."""
    bare, for_one = [], []
    for name, term in LEG_TERMS.items():
        fitting = [kind for kind in kinds if _ONE_KIND.get(name, kind) == kind and name not in without]
        bare += [term] * bool(fitting and name not in _NEVER_BARE)
        for flat in (f"{kind}_{name}" for kind in fitting):
            group, help = _OWN_HELP.get(flat, ("one-leg", term.help))
            for_one.append(Term(flat, term.kind, help, group=group))
    return bare + for_one


@record
class GivenLeg:
    """One of a trade's `legs`, as it was written."""

    terms: Given
    place: Place = NOWHERE


class LegTerms(NamedTuple):
    """All that is said of one leg; None takes the index's convention. A time may stand for a date.

    Legs that agree up to `side` are laid out together.
    """

    number: int
    is_fixed: bool
    label: str
    index: str | None = None  # type: ignore[assignment]
    frequency: Frequency | None = None
    # The trade's bare frequency. It leaves a term index its tenor, unless each rate is taken `over_the_period`.
    trade_frequency: Frequency | None = None
    over_the_period: bool = False
    day_count: DayCount | None = None
    calendar: str | None = None
    business_day: BusinessDayRule = "modified-following"
    accrual: str = "adjusted"
    payment_lag: int | None = None
    stub: str | None = None
    roll: int | None = None
    # Without a roll, which of its dates must be month ends for all to be.
    month_ends: Literal["start and end", "end", "calendar end"] = "start and end"
    dates: tuple[Point, ...] | None = None
    exchange: str = "none"
    compounding: Tenor | str | None = None
    lookback: int = 0
    observation_shift: bool = False
    lockout: int = 0
    averaging: str = "compound"
    fixing_lag: int | None = None
    in_arrears: bool = False
    side: str = "receive"
    start: Point | ImmCode | float | None = None
    tenor: Tenor | None = None
    maturity: Point | float | None = None
    first_coupon: Point | None = None
    last_regular: Point | None = None
    notional: Stepping = 1e6
    amortise_to: float | None = None
    rate: Stepping | Strike = 0.0
    spread: Stepping = 0.0
    gearing: Stepping = 1.0
    first_rate: float | None = None
    # Where it was written, if it is one of `legs`; and the flat terms that reached it.
    place: Place | None = None
    flat: Given = ()

    @property
    def where(self) -> Place:
        if self.place is None:
            return Place(field="fixed leg" if self.is_fixed else "floating leg")
        return Place(self.place.source, self.place.line, f"leg {self.number}")

    def over(self, start: Point | ImmCode | None, tenor: Tenor | None, maturity: Point | None) -> "LegTerms":
        """The same leg with another life. A large book takes a tenth longer by `_replace`."""
        return tuple.__new__(LegTerms, (*self[:_START], start, tenor, maturity, *self[_START + 3 :]))

    def blamed(self, error: InputError) -> InputError:
        """The error at this leg, with its term named as the user wrote it."""
        where, name = self.where, error.place.field.removeprefix("--").replace("-", "_")
        if name not in LEG_TERMS:
            return error
        spelt = [flat for flat, _ in self.flat if flat in (name, f"{FIXED if self.is_fixed else FLOAT}_{name}")]
        if not spelt and self.place is None:
            return error
        term = option(spelt[-1]).field if spelt and self.place is None else name
        return InputError(error.problem, error.remedy, Place(where.source, where.line, f"{where.field}, {term}"))


CONVENTIONS, _START = map(LegTerms._fields.index, ("side", "start"))


def leg_terms(
    flat: Given,
    given: Sequence[GivenLeg],
    usual: Sequence[Mapping[str, Any]],
    defaults: Mapping[bool, Mapping[str, Any]],
) -> list[LegTerms]:
    """The `given` legs, or else the product's `usual` ones. `defaults` are the product's, by whether a leg is fixed."""
    legs, unused = [], dict(flat)
    for number, own in enumerate([dict(leg.terms) for leg in given] or usual, 1):
        is_fixed, place = "rate" in own, given[number - 1].place if given else None
        terms = dict(defaults[is_fixed])
        reaching = _reaching(flat, FIXED if is_fixed else FLOAT, unused) if flat else {}
        for more in (reaching, own) if given else (own, reaching):
            if "tenor" in more or "maturity" in more:
                terms["tenor"] = terms["maturity"] = None
            terms |= more
        legs.append(LegTerms(number, is_fixed, place=place, flat=flat, **terms))
    for name in unused:
        kind = "fixed" if name.startswith(FIXED) else "floating"
        raise InputError(f"the trade has no {kind} leg for this to apply to", "Leave it out.", option(name))
    return legs


def _reaching(flat: Given, kind: str, unused: dict[str, Any]) -> dict[str, Any]:
    """The flat terms of a leg of this kind. One for that leg alone stands over the bare one."""
    bare, own = {}, {}
    for name, value in flat:
        prefix, _, rest = name.partition("_")
        if prefix == kind:
            own[rest] = value
        elif prefix not in (FIXED, FLOAT) and _ONE_KIND.get(name, kind) == kind:
            bare["trade_frequency" if name == "frequency" and kind == FLOAT else name] = value
        else:
            continue
        unused.pop(name, None)
    return bare | own
