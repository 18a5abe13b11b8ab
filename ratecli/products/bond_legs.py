"""A bond's coupons and principal, as a buyer has them: what every kind of bond shares."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from ratecli.dates.schedule import Periods, Schedule, Spans
from ratecli.dates.tenor import ANNUAL, Tenor
from ratecli.dates.timeline import ANCHORS_DAY
from ratecli.errors import InputError, option
from ratecli.legs.leg import Leg
from ratecli.legs.rates import Amount, Fixed
from ratecli.legs.trade import Trade
from ratecli.market.bond_schedule import before_the_running_period
from ratecli.market.strike import ATM, Strike
from ratecli.numerics.arrays import SAME_TIME, Array, floats
from ratecli.products.base import Coterminals
from ratecli.products.bond_math import yields_at_prices
from ratecli.products.build_legs import build_legs
from ratecli.products.context import Context
from ratecli.products.leg_dates import A_FEW_DAYS, frequency_of
from ratecli.products.leg_terms import GivenLeg, LegTerms, leg_terms
from ratecli.products.terms import CouponTerms

# A call premium up to this, and up to a year's coupon, counts as par.
_USUAL_PREMIUM = 0.03
_FIXED_BOND = {"business_day": "following", "accrual": "unadjusted", "payment_lag": 0, "month_ends": "calendar end"}


class BondLegs:
    """A coupon that ends by the `settlement` is the seller's. `coupons` are the buyer's, of the first leg."""

    def __init__(
        self,
        terms: CouponTerms,
        given: tuple[GivenLeg, ...],
        usual: Mapping[str, Any],
        floating: Mapping[str, Any],
        context: Context,
    ) -> None:
        """`usual` is its leg if none is `given`, and `floating` has the defaults of a floating leg."""
        self._context, scheduler = context, context.index.scheduler
        life = {"label": "coupon", "notional": terms.notional, "maturity": terms.maturity, "start": terms.issue}
        own = leg_terms(terms.flat, given, [usual], {True: life | _FIXED_BOND, False: life | dict(floating)})
        if not any(leg.tenor or leg.maturity or leg.dates for leg in own):
            raise InputError(
                f"a {terms.product} needs --maturity", f"For example: ratecli price {terms.product} {terms.example}"
            )
        if all(leg.side == "pay" for leg in own):
            remedy = "Leave out `side`. For a bond that you issued, give `position: short`."
            raise InputError("a bond's holder receives its coupons", remedy, own[0].where)
        legs = build_legs([[self._dated(leg) for leg in own]], context)
        chain = _one_after_another(legs)
        self.maturity = float(cast(Schedule, chain[-1].schedule).spans.end[0])
        issue = min(float(leg.periods.start[0]) for leg in legs)
        # In its last days a bond no longer trades, and is worth what its holder is still to get.
        is_traded = chain[-1].periods.end[-1] > scheduler.spot + SAME_TIME
        self.settlement = max(scheduler.spot, issue) if is_traded else 0.0
        face = np.abs(np.concatenate([leg.notional for leg in chain]))
        if not face.all():
            raise InputError(
                "the bond's notional is zero in some of its periods",
                "Let it be issued when it is first drawn, and mature when it is repaid.",
                option("notional"),
            )
        self._whole = Leg("principal", Periods.joined([leg.periods for leg in chain]), face, Amount())
        self.last_coupon_date = float(self._whole.periods.end[-1])

        def bought(leg: Leg) -> Leg:
            return leg.only((leg.periods.end > self.settlement + SAME_TIME) | ~leg.is_unpaid) if is_traded else leg

        if context.since < 0 and any(bought(leg) is not leg for leg in legs):
            context.messages[0].note(
                f"what is paid for a period that ends by settlement, {scheduler.timeline.describe(self.settlement)}, "
                "is the seller's: it is neither in the bond's value nor among its cash flows."
            )
        legs = [bought(leg) for leg in legs]
        self.coupons = legs[0].only(legs[0].is_unpaid)
        self.is_fixed = len(legs) == 1 and isinstance(legs[0].rate, Fixed)
        paying = [leg for leg in legs if not isinstance(leg.rate, Fixed) or leg.rate.rates.any()]
        self.trade = Trade(context.index.discount_name, (*paying, bought(self._whole.principal(with_initial=False))))

    def _dated(self, leg: LegTerms) -> LegTerms:
        """With its maturity as a fixed bond has it, and a start where none is given."""
        scheduler, maturity = self._context.index.scheduler, leg.maturity
        if leg.exchange != "none":
            raise leg.blamed(InputError("a bond repays its notional as it is", "Leave this out.", option("exchange")))
        if isinstance(leg.rate, Strike):
            if leg.rate.relative:
                raise leg.blamed(InputError("a bond's coupon is a number", "Give a rate, such as 4%.", option("rate")))
            leg = leg._replace(rate=leg.rate.value)
        is_new = isinstance(maturity, Tenor) or leg.tenor is not None
        if leg.is_fixed and isinstance(maturity, Tenor):
            leg = leg._replace(maturity=float(scheduler.unadjusted([maturity], option("maturity"))[0]))
        if not leg.is_fixed and not is_new:
            leg = leg._replace(month_ends="end")
        if leg.start is not None or leg.dates or (is_new and not (leg.is_fixed and leg.maturity)):
            return leg
        frequency = frequency_of(leg, scheduler)
        counts_from_issue = (
            frequency is None
            or leg.stub not in (None, "short-first")
            or any(term is not None for term in (leg.first_coupon, leg.amortise_to, leg.first_rate))
            or any(isinstance(term, tuple) for term in (leg.notional, leg.rate, leg.spread, leg.gearing))
        )
        if counts_from_issue and not is_new:
            raise InputError(
                "its terms count from the first period, whose start is not known", "Give it.", option("issue")
            )
        if counts_from_issue or leg.maturity is None:
            return leg
        end = float(scheduler.starts_of([leg.maturity], option("maturity"))[0])
        return leg._replace(
            start=before_the_running_period(min(self._context.since or scheduler.spot, end), frequency or ANNUAL)
        )

    @property
    def schedule(self) -> Schedule:
        return cast(Schedule, self.coupons.schedule)

    @property
    def compounding(self) -> float:
        """Of its yield, in years."""
        return (self.schedule.rules.frequency or ANNUAL).years

    @property
    def coupon_dates(self) -> Array:
        """From settlement on."""
        ends = self._whole.periods.end
        return floats(ends[ends > self.settlement + SAME_TIME])

    def outstanding(self, times: Array) -> Array:
        """The face amount just after each time."""
        ends = self._whole.periods.end
        return floats(self._whole.notional[np.minimum(ends.searchsorted(times + SAME_TIME), len(ends) - 1)])

    def running(self, times: Array) -> Leg:
        """The coupon that runs just after each time; at maturity, the last."""
        ends = self.coupons.periods.end
        return self.coupons[np.minimum(ends.searchsorted(times + SAME_TIME), len(ends) - 1)]

    def accrued_at(self, times: Array) -> Array:
        """Of a fixed coupon."""
        leg = self.running(times)
        passed = self.schedule.accrued_fraction(leg.periods, np.clip(times, leg.periods.start, leg.periods.end))
        return floats(
            leg.notional * cast(Fixed, leg.rate).simple(passed) * passed * (times < leg.periods.end - SAME_TIME)
        )

    def payments_after(self, time: float) -> tuple[Array, Array, Array]:
        """Of a fixed bond: their times, their amounts, and the years to their coupon dates by its own day count."""
        leg = self.coupons.only((self.coupons.periods.end > time + SAME_TIME) | (time >= self.maturity))
        periods = leg.periods
        amounts = leg.notional * cast(Fixed, leg.rate).simple(periods.accrual) * periods.accrual
        amounts += leg.notional - np.append(leg.notional[1:], 0.0)
        first = periods[np.arange(1)]
        passed = self.schedule.accrued_fraction(first, np.clip(time, first.start, first.end))
        return periods.payment, amounts, floats(periods.accrual.cumsum() - passed)

    def coterminals(self, times: Array, prices: Array | float | None = None) -> Coterminals:
        """Struck at the coupon, which fades to the yield as the clean `prices` leave par; without those, ATM."""
        scheduler = self._context.index.scheduler
        life = Spans(floats([self.settlement]), floats([self.maturity]), np.full(1, ANCHORS_DAY))
        starts = scheduler.settlement(times)
        if prices is None or not self.is_fixed:
            return Coterminals(scheduler, starts, life, ATM)
        rates = cast(Fixed, self.coupons.rate).rates[
            self.coupons.periods.end > min(times[0], self.maturity - A_FEW_DAYS)
        ]
        coupon = float(rates.mean() if np.ptp(rates) else rates[0])
        per_unit, strike = np.broadcast_to(floats(prices) / 100, times.shape), Strike(coupon, relative=False)
        usual = max(min(coupon, _USUAL_PREMIUM), 1e-12)
        shares = np.clip(np.abs(per_unit - 1) / usual - 1, 0.0, 1.0) if coupon else np.ones(len(times))
        if not shares.any():
            return Coterminals(scheduler, starts, life, strike)
        return Coterminals(
            scheduler, starts, life, strike, yields_at_prices(coupon, self.maturity - starts, per_unit), shares
        )


def _one_after_another(legs: list[Leg]) -> list[Leg]:
    """The legs whose notional is the bond's: the first to start, and each that takes over where the last ends."""
    chain = [min(legs, key=lambda leg: leg.periods.start[0] + 2 * A_FEW_DAYS * leg.number)]
    for leg in sorted(legs, key=lambda leg: leg.periods.start[0]):
        if leg.periods.start[0] > chain[-1].periods.end[-1] - A_FEW_DAYS:
            chain.append(leg)
    if (last := max(legs, key=lambda leg: leg.periods.end[-1])).periods.end[-1] > chain[-1].periods.end[
        -1
    ] + A_FEW_DAYS:
        raise InputError(
            f"it runs on after leg {chain[-1].number} has ended, so the bond's maturity is not clear",
            "Let each leg start with the bond, or where another ends.",
            last.place,
        )
    return chain
