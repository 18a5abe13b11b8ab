"""The terms of each product, as plain data. The command line, its help and the Python API are made from these."""

from dataclasses import MISSING, Field, field, fields
from datetime import date
from typing import Any, ClassVar

from ratecli.dates.conventions import DayCount
from ratecli.dates.imm import ImmCode
from ratecli.dates.steps import Stepping, Steps, values_of
from ratecli.dates.tenor import QUARTERLY, Point, Tenor
from ratecli.errors import Place, option
from ratecli.market.strike import ATM, Strike
from ratecli.products.leg_terms import FIXED, FLOAT, LEG_TERMS, Given, GivenLeg, Term, flat_terms
from ratecli.records import record


def term(kind: str | tuple[str, ...], help: str, default: object = MISSING, group: str = "trade") -> Any:
    return field(default=default, metadata={"kind": kind, "help": help, "group": group})


def leg_term(name: str, default: object = None) -> Any:
    """A term of every leg, that the product reads too."""
    return term(LEG_TERMS[name].kind, LEG_TERMS[name].help, default)


def _legs() -> Any:
    return term("legs", "In place of the flat terms.", (), "hidden")


def _exercised() -> Any:
    return term("date", "The day on which the right was used, if it was.", None)


@record(kw_only=True)
class Terms:
    product: ClassVar[str]
    example: ClassVar[str]
    more_examples: ClassVar[tuple[str, ...]] = ()
    # The class that resolves these terms, as module:name within this package.
    resolver: ClassVar[str]
    # The kinds of contract part that it usually resolves to, which decide the models and engines listed for it.
    parts: ClassVar[tuple[str, ...]] = ("Flows",)
    has_options: ClassVar[bool] = False
    # The kinds of leg whose terms it takes as flat ones, and the terms that it does without.
    leg_kinds: ClassVar[tuple[str, ...]] = ()
    without: ClassVar[tuple[str, ...]] = ()
    # The groups of terms that its help only names.
    seldom: ClassVar[tuple[str, ...]] = ()

    notional: float = term("amount", "Face amount. Default: 1,000,000.", 1e6)
    position: str = term(("long", "short"), "Default: long.", "long")
    fees: Steps | None = term("flows", "Amounts received, whatever the position; negative if paid.", None)
    # The flat terms of its legs that are no field here.
    flat: Given = ()

    @property
    def sign(self) -> float:
        return 1.0 if self.position == "long" else -1.0

    @property
    def size(self) -> float:
        """The largest notional."""
        legs: tuple[GivenLeg, ...] = getattr(self, "legs", ())
        given = [self.notional] * (not legs) + [dict(leg.terms).get("notional", self.notional) for leg in legs]
        return max(
            max(values_of(each)) for each in [*given, *(v for name, v in self.flat if name.endswith("notional"))]
        )

    @property
    def first_index(self) -> tuple[str, Place] | None:
        """The index that its first floating leg names, if it does, and where."""
        for number, leg in enumerate(getattr(self, "legs", ()), 1):
            if name := dict(leg.terms).get("index"):
                return name, Place(leg.place.source, leg.place.line, f"leg {number}, index")
        return next(((value, option(name)) for name, value in self.flat if name == "float_index"), None)

    @classmethod
    def declared(cls) -> list[Term]:
        """A product's own terms, then those it inherits, then those of its legs."""
        owners = [vars(base).get("__annotations__", {}) for base in cls.__mro__]

        def depth(entry: Field[Any]) -> int:
            return next(level for level, names in enumerate(owners) if entry.name in names)

        own = {
            entry.name: Term(entry.name, data["kind"], data["help"], entry.default is MISSING, data["group"])
            for entry in sorted(fields(cls), key=depth)
            if (data := entry.metadata) and (cls.leg_kinds or entry.name not in cls.without)
        }
        return [*own.values(), *(each for each in flat_terms(cls.leg_kinds, cls.without) if each.name not in own)]


@record(kw_only=True)
class AmortisingTerms(Terms):
    notional: Stepping = leg_term("notional", 1e6)  # type: ignore[assignment]


@record(kw_only=True)
class SpanTerms(AmortisingTerms):
    tenor: Tenor | None = leg_term("tenor")
    start: Point | ImmCode | None = leg_term("start")
    maturity: Point | None = leg_term("maturity")


@record(kw_only=True)
class RateOptionTerms(SpanTerms):
    has_options = True
    seldom = ("conventions", "floating")

    strike: Strike | None = term("strike", "A rate (3%), ATM or ATM+50bp. Default: ATM.", None)
    vol: float | None = term("vol", "Price at this vol instead of the market's, e.g. 85bp.", None)
    vol_type: str | None = term(("normal", "lognormal"), "The type of --vol.", None)
    shift: float | None = term("rate", "The shift of a lognormal --vol.", None)


@record(kw_only=True)
class CouponTerms(AmortisingTerms):
    leg_kinds = (FIXED,)
    without = ("side", "start", "tenor", "maturity", "notional", "rate", "exchange")

    maturity: Point | None = term("point", "A date, or a tenor from spot. Required.", None)
    issue: Point | None = term("point", "When interest began. Default: before the running period.", None)


@record(kw_only=True)
class ZeroBondTerms(Terms):
    """A single payment at maturity."""

    product = "zero-bond"
    example = "example:sofr --maturity 10Y"
    resolver = "payments:ZeroBond"

    maturity: Point = term("point", "A tenor from today, or a date.")


@record(kw_only=True)
class CashFlowTerms(Terms):
    """Any list of amounts, received or paid."""

    product = "cashflows"
    example = "example:sofr --flows 6M:-300k,2Y:150k,2031-06-17:400k"
    resolver = "payments:CashFlowList"
    without = ("notional",)

    flows: Steps = term("flows", "Dates or tenors from today, with amounts of either sign; or a CSV file or workbook.")

    @property
    def size(self) -> float:
        return max(map(abs, self.flows.values)) or 1.0


@record(kw_only=True)
class BondTerms(CouponTerms):
    """A bond with a fixed coupon."""

    product = "bond"
    example = "example:sofr --maturity 2035-11-15 --coupon 4% --day-count ACT/ACT"
    resolver = "bond:Bond"

    coupon: Stepping | None = term("rates", "A year's interest, e.g. 4.25%; may step. Required.", None)
    price: float | None = term("price", "A clean price per 100, for its yield and z-spread.", None)
    legs: tuple[GivenLeg, ...] = _legs()


@record(kw_only=True)
class FloaterTerms(CouponTerms):
    """A bond that pays the curve's index."""

    product = "floater"
    example = "example:eur --maturity 5Y --spread 40bp --price 100.5"
    resolver = "bond:Floater"
    leg_kinds = (FLOAT,)

    price: float | None = term("price", "A clean price per 100, for its z-spread.", None)
    legs: tuple[GivenLeg, ...] = _legs()


@record(kw_only=True)
class FraTerms(Terms):
    """A forward rate agreement; long pays the fixed rate."""

    product = "fra"
    example = "example:eur --start 6M --rate 2.2%"
    resolver = "fra:Fra"

    start: Point = term("point", "A tenor from spot, or a date.")
    tenor: Tenor | None = term("tenor", "Default: the index's; 3M if it is overnight.", None)
    rate: Strike = term("strike", "The fixed rate (3%), ATM or ATM+50bp. Default: the forward.", ATM)


@record(kw_only=True)
class FutureTerms(Terms):
    """A future on the index; long gains when rates fall."""

    product = "future"
    example = "example:sofr --start Z28 --rate 3.6% --model hull-white"
    resolver = "future:Future"
    parts = ("FuturesPayoff",)
    has_options = True

    start: Point | ImmCode = term("contract", "An IMM code such as H27, a date, or a tenor from spot.")
    tenor: Tenor = term("tenor", "Default: 3M.", QUARTERLY)
    rate: Strike = term("strike", "The rate dealt at: 100 less the price. Default: the forward.", ATM)


@record(kw_only=True)
class SwapTerms(SpanTerms):
    """A fixed rate against the curve's index."""

    product = "swap"
    example = "example:eur --tenor 10Y --rate 2.5%"
    more_examples: ClassVar[tuple[str, ...]] = (
        "example:sofr --start 2026-07-01 --tenor 7Y --rate 3.7% --fixed-day-count 30/360 --float-frequency monthly "
        "--lookback 5 --amortise-to 400k",
    )
    resolver = "swap:Swap"
    leg_kinds = (FIXED, FLOAT)

    rate: Strike | Stepping | None = leg_term("rate")
    type: str | None = term(("payer", "receiver"), "Of the fixed rate. Default: payer.", None)
    legs: tuple[GivenLeg, ...] = _legs()


@record(kw_only=True)
class CapTerms(RateOptionTerms):
    """Pays, each period, what the index is above the strike."""

    product = "cap"
    example = "example:sofr --tenor 5Y --strike 4% --model hull-white"
    resolver = "cap:Cap"
    parts = ("Caplets",)
    leg_kinds = (FLOAT,)
    without = ("side", "exchange", "compounding")


@record(kw_only=True)
class FloorTerms(CapTerms):
    """Pays, each period, what the index is below the strike."""

    product = "floor"
    example = "example:eur --tenor 5Y --strike 1.5% --vol 70bp --vol-type normal"
    resolver = "cap:Floor"


@record(kw_only=True)
class SwaptionTerms(RateOptionTerms):
    """The right to enter a swap."""

    product = "swaption"
    example = "example:sofr --expiry 5Y --tenor 10Y --strike 4.5%"
    resolver = "swaption:Swaption"
    parts = ("EuropeanOptions",)
    leg_kinds = (FIXED, FLOAT)
    without = ("rate",)

    expiry: Point = term("point", "A tenor from today, or a date.")
    tenor: Tenor | None = term("tenor", "The length of the swap; or give --maturity.", None)
    start: Point | ImmCode | None = term("contract", "Of the swap. Default: a spot lag after the expiry.", None)
    type: str | None = term(("payer", "receiver"), "Of the fixed rate. Default: payer.", None)
    exercise: str = term(("european", "bermudan"), "Bermudan: before each fixed period. Default: european.", "european")
    settlement: str = term(("physical", "cash"), "Cash is on the par-yield annuity. Default: physical.", "physical")
    beta: float | None = term("share", "Of the SABR smile. Default: 0 for normal vols, else 0.5.", None)
    exercised: date | None = _exercised()
    legs: tuple[GivenLeg, ...] = _legs()


@record(kw_only=True)
class BondOptionTerms(CouponTerms):
    """The right to buy or sell a bond."""

    product = "bond-option"
    example = "example:sofr --expiry 1Y --maturity 10Y --coupon 4% --strike 101"
    resolver = "bond_option:BondOption"
    parts = ("ZeroBondOptions",)
    has_options = True
    seldom = ("conventions",)

    expiry: Point = term("point", "A tenor from today, or a date.")
    strike: Strike = term("price_strike", "A clean price per 100, or ATM (the default).", ATM)
    coupon: Stepping = term("rates", "Default: 0.", 0.0)
    type: str = term(("call", "put"), "Default: call.", "call")
    strike_yield: float | None = term("rate", "The strike as the bond's yield at expiry.", None)
    exercise: str = term(
        ("european", "bermudan", "american"),
        "At expiry (the default); on coupon dates too; or at any time.",
        "european",
    )
    exercised: date | None = _exercised()


@record(kw_only=True)
class CallableBondTerms(BondTerms):
    """A bond that its issuer may call, or its holder put."""

    product = "callable-bond"
    example = "example:eur --maturity 10Y --coupon 3.5% --first-call 3Y --price 99"
    resolver = "callable_bond:CallableBond"
    parts = ("Flows", "ExerciseSchedule")
    has_options = True

    first_call: Point | None = term("point", "Callable at 100 on every coupon date from then.", None)
    calls: Steps | None = term("prices", "Call dates and clean prices, e.g. 3Y:102,4Y:101.", None)
    first_put: Point | None = term("point", "Puttable at 100 on every coupon date from then.", None)
    puts: Steps | None = term("prices", "Put dates and clean prices.", None)
    price: float | None = term("price", "A clean price per 100, for its OAS.", None)


@record(kw_only=True)
class CancellableSwapTerms(SwapTerms):
    """A swap that its holder may cancel."""

    product = "cancellable-swap"
    example = "example:eur --tenor 10Y --rate 3.2% --first-cancel 2Y"
    more_examples = ()
    resolver = "cancellable_swap:CancellableSwap"
    parts = ("Flows", "ExerciseSchedule")
    has_options = True

    first_cancel: Point | None = term("point", "From then, at each fixed period. Default: the second.", None)
    exercised: date | None = _exercised()


@record(kw_only=True)
class RangeAccrualTerms(Terms):
    """A note whose coupon accrues while the index is within a range."""

    product = "range-accrual"
    example = "example:eur --maturity 5Y --coupon 4% --lower 1% --upper 3.5%"
    resolver = "range_accrual:RangeAccrual"
    parts = ("Flows", "ForwardCoupons")
    has_options = True

    maturity: Point = term("point", "A date, or a tenor from spot.")
    coupon: float = term("rate", "A year's interest if always in range, e.g. 5%.")
    lower: float | None = term("rate", "Of the range. Default: none.", None)
    upper: float | None = term("rate", "Of the range. Default: none.", None)
    observations: str = term(("daily", "weekly", "monthly"), "Default: daily.", "daily")
    first_call: Point | None = term("point", "Callable at 100 on every coupon date from then.", None)
    frequency: Tenor | None = term("frequency", "Of the coupons, and the index's tenor. Default: the curve's.", None)
    day_count: DayCount | None = term("day_count", "Of the coupons. Default: the curve's.", None)


@record(kw_only=True)
class VolBondTerms(Terms):
    """Pays, each period, how far the index has moved since the last."""

    product = "vol-bond"
    example = "example:eur --tenor 10Y"
    resolver = "vol_bond:VolBond"
    parts = ("AbsoluteChanges",)
    has_options = True

    tenor: Tenor = term("tenor", "The length from spot.")
    frequency: Tenor | None = term("frequency", "Default: the index's.", None)


PRODUCTS: dict[str, type[Terms]] = {
    terms.product: terms
    for terms in (
        ZeroBondTerms,
        CashFlowTerms,
        BondTerms,
        FloaterTerms,
        FraTerms,
        FutureTerms,
        SwapTerms,
        CapTerms,
        FloorTerms,
        SwaptionTerms,
        BondOptionTerms,
        CallableBondTerms,
        CancellableSwapTerms,
        RangeAccrualTerms,
        VolBondTerms,
    )
}
