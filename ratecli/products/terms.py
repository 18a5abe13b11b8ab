"""The terms of each product, as plain data. The command line, its help and the Python API are made from these."""

from dataclasses import MISSING, Field, field, fields
from typing import Any, ClassVar

from ratecli.dates.conventions import DayCount
from ratecli.dates.imm import ImmCode
from ratecli.dates.steps import Steps
from ratecli.dates.tenor import QUARTERLY, Point, Tenor
from ratecli.market.strike import ATM, Strike
from ratecli.records import record


@record
class Term:
    """`kind` names the reader of its text, or lists its choices."""

    name: str
    kind: str | tuple[str, ...]
    help: str
    required: bool
    # Its panel in the help: trade, conventions, floating or one-leg; or hidden, if it is no option.
    group: str = "trade"


def term(kind: str | tuple[str, ...], help: str, default: object = MISSING) -> Any:
    return field(default=default, metadata={"kind": kind, "help": help})


@record(kw_only=True)
class Terms:
    product: ClassVar[str]
    example: ClassVar[str]
    # The class that resolves these terms, as module:name within this package.
    resolver: ClassVar[str]
    # The kinds of contract part that it can resolve to, which decide the models and engines that price it.
    parts: ClassVar[tuple[str, ...]] = ("Flows",)
    # For the help: further examples, the groups of terms that it only names, and whether it describes the model.
    more_examples: ClassVar[tuple[str, ...]] = ()
    seldom: ClassVar[tuple[str, ...]] = ()
    has_options: ClassVar[bool] = False

    notional: float = term("amount", "Face amount. Default: 1,000,000.", 1e6)
    position: str = term(("long", "short"), "Default: long.", "long")

    @property
    def sign(self) -> float:
        return 1.0 if self.position == "long" else -1.0

    @property
    def size(self) -> float:
        """The largest notional."""
        notional: float | Steps = self.notional
        return max(notional.values) if isinstance(notional, Steps) else notional

    @property
    def is_option(self) -> bool:
        return self.parts != ("Flows",)

    @classmethod
    def declared(cls) -> list[Term]:
        """A product's own terms, then those it inherits."""
        owners = [vars(base).get("__annotations__", {}) for base in cls.__mro__]

        def depth(entry: Field[Any]) -> int:
            return next(level for level, names in enumerate(owners) if entry.name in names)

        return [
            Term(entry.name, entry.metadata["kind"], entry.metadata["help"], entry.default is MISSING)
            for entry in sorted(fields(cls), key=depth)
        ]


@record(kw_only=True)
class AmortisingTerms(Terms):
    notional: float | Steps = term(  # type: ignore[assignment]
        "amounts", "Default: 1,000,000. To amortise, 2Y:1m,5Y:500k: each holds up to its time.", 1e6
    )


@record(kw_only=True)
class RateOptionTerms(AmortisingTerms):
    strike: Strike = term("strike", "A rate (3%), ATM or ATM+50bp. Default: ATM.", ATM)
    vol: float | None = term("vol", "Price at this vol instead of the market's, e.g. 85bp.", None)
    vol_type: str | None = term(("normal", "lognormal"), "The type of --vol.", None)
    shift: float | None = term("rate", "The shift of a lognormal --vol.", None)


@record(kw_only=True)
class CouponTerms(Terms):
    maturity: Point = term("point", "A date, or a tenor from spot.")
    frequency: Tenor | None = term("frequency", "Of the coupons. Default: the curve's.", None)
    day_count: DayCount | None = term("day_count", "Such as ACT/ACT or 30/360. Default: the curve's.", None)
    issue: Point | None = term("point", "When interest began. Default: before the running period.", None)


@record(kw_only=True)
class ZeroBondTerms(Terms):
    """A single payment at maturity."""

    product = "zero-bond"
    example = "example:sofr --maturity 10Y"
    resolver = "zero_bond:ZeroBond"

    maturity: Point = term("point", "A tenor from today, or a date.")


@record(kw_only=True)
class BondTerms(CouponTerms):
    """A bond with a fixed coupon."""

    product = "bond"
    example = "example:sofr --maturity 2035-11-15 --coupon 4% --day-count ACT/ACT"
    resolver = "bond:Bond"

    coupon: float = term("rate", "A year's interest, e.g. 4.25%.")
    price: float | None = term("price", "A clean price per 100, for its yield and z-spread.", None)


@record(kw_only=True)
class FloaterTerms(CouponTerms):
    """A bond that pays the curve's index."""

    product = "floater"
    example = "example:eur --maturity 5Y --spread 40bp --price 100.5"
    resolver = "floater:Floater"

    spread: float = term("rate", "Added to the index, e.g. 40bp.", 0.0)
    price: float | None = term("price", "A clean price per 100, for its z-spread.", None)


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
class SwapTerms(AmortisingTerms):
    """A fixed rate against the curve's index."""

    product = "swap"
    example = "example:eur --tenor 10Y --rate 2.5%"
    resolver = "swap:Swap"

    start: Point | None = term("point", "A tenor from spot, or a date. Default: spot.", None)
    tenor: Tenor | None = term("tenor", "The length from the start; or give --maturity.", None)
    maturity: Point | None = term("point", "The end: a date, or a tenor from spot.", None)
    rate: Strike = term("strike", "The fixed rate (3%), ATM or ATM+50bp. Default: the par rate.", ATM)
    spread: float = term("rate", "Added to the floating rate, e.g. 25bp.", 0.0)
    type: str = term(("payer", "receiver"), "Of the fixed rate. Default: payer.", "payer")
    frequency: Tenor | None = term("frequency", "Of the fixed leg. Default: the curve's.", None)


@record(kw_only=True)
class CapTerms(RateOptionTerms):
    """Pays, each period, what the index is above the strike."""

    product = "cap"
    example = "example:sofr --tenor 5Y --strike 4% --model hull-white"
    resolver = "cap:Cap"
    parts = ("Caplets",)
    has_options = True

    tenor: Tenor = term("tenor", "The length from the start.")
    start: Point | None = term("point", "A tenor from spot, or a date. Default: spot.", None)
    frequency: Tenor | None = term("frequency", "Default: the index's; quarterly if it is overnight.", None)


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
    has_options = True

    expiry: Point = term("point", "A tenor from today, or a date.")
    tenor: Tenor = term("tenor", "The length of the swap.")
    type: str = term(("payer", "receiver"), "Of the fixed rate. Default: payer.", "payer")
    exercise: str = term(("european", "bermudan"), "Bermudan: before each fixed period. Default: european.", "european")
    settlement: str = term(("physical", "cash"), "Cash is on the par-yield annuity. Default: physical.", "physical")
    beta: float | None = term("share", "Of the SABR smile. Default: 0 for normal vols, else 0.5.", None)
    frequency: Tenor | None = term("frequency", "Of the fixed leg. Default: the curve's.", None)


@record(kw_only=True)
class BondOptionTerms(CouponTerms):
    """The right to buy or sell a bond."""

    product = "bond-option"
    example = "example:sofr --expiry 1Y --maturity 10Y --coupon 4% --strike 101"
    resolver = "bond_option:BondOption"
    parts = ("ZeroBondOptions",)
    has_options = True

    expiry: Point = term("point", "A tenor from today, or a date.")
    strike: Strike = term("price_strike", "A clean price per 100, or ATM (the default).", ATM)
    coupon: float = term("rate", "Default: 0.", 0.0)
    type: str = term(("call", "put"), "Default: call.", "call")
    strike_yield: float | None = term("rate", "The strike as the bond's yield at expiry.", None)
    exercise: str = term(
        ("european", "bermudan", "american"),
        "At expiry (the default); on coupon dates too; or at any time.",
        "european",
    )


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
    resolver = "cancellable_swap:CancellableSwap"
    parts = ("Flows", "ExerciseSchedule")
    has_options = True

    first_cancel: Point | None = term("point", "From then, at each fixed period. Default: the second.", None)


@record(kw_only=True)
class RangeAccrualTerms(Terms):
    """A note whose coupon accrues while the index is within a range."""

    product = "range-accrual"
    example = "example:eur --maturity 5Y --coupon 4% --lower 1% --upper 3.5%"
    resolver = "range_accrual:RangeAccrual"
    parts = ("Flows", "RangeCoupons")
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
    parts = ("VolCoupons",)
    has_options = True

    tenor: Tenor = term("tenor", "The length from spot.")
    frequency: Tenor | None = term("frequency", "Default: the index's.", None)


PRODUCTS: dict[str, type[Terms]] = {
    terms.product: terms
    for terms in (
        ZeroBondTerms,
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
