"""The right to enter a swap."""

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from ratecli.dates.schedule import Schedule
from ratecli.dates.tenor import ANNUAL
from ratecli.errors import InputError, option
from ratecli.legs.rates import Fixed, is_mistimed, term_fixings
from ratecli.legs.trade import Trade
from ratecli.market.curve import Curve
from ratecli.market.market import Market
from ratecli.market.strike import Strike
from ratecli.market.valuation import LegValue
from ratecli.market.vol_quotes import check_above_shift
from ratecli.messages import Messages
from ratecli.numerics.arrays import SAME_TIME, floats
from ratecli.numerics.option_formulas import OptionStrips
from ratecli.products.base import Columns, Coterminals
from ratecli.products.leg_dates import A_FEW_DAYS
from ratecli.products.lowering import cash_settlement
from ratecli.products.rate_option import RateOption, Vols
from ratecli.products.swap import FixedLegs, lives, swap_columns, swap_legs, swap_trade
from ratecli.products.swap_exercise import business_days, leading_leg, swap_coterminals, swap_exercise
from ratecli.products.terms import SwaptionTerms

# A strike within rounding of the forward needs no smile.
_AT_THE_MONEY = 1e-14


class Swaption(RateOption):
    terms: SwaptionTerms

    def _resolved(self) -> Trade:
        terms, scheduler, timeline = self.terms, self.index.scheduler, self.index.timeline
        self._expiry = expiry = scheduler.time_of(terms.expiry, option("expiry"))
        self._usual_start = float(scheduler.settlement(floats([expiry]))[0])
        lists_dates = any(
            name.endswith("dates") for given in (terms.flat, *(leg.terms for leg in terms.legs)) for name, _ in given
        )
        legs = swap_legs(terms, "strike", None if lists_dates else self._usual_start)
        if terms.exercised and any(type(leg.rate) is Strike and leg.rate.relative for leg in legs):
            raise InputError(
                "the strike of a swaption that was used is not at today's money", "Give it.", option("strike")
            )
        trade = swap_trade([legs], self.context, from_time=-SAME_TIME)
        leg, (start,) = leading_leg(trade.legs), lives(trade)[0]
        if start < expiry - A_FEW_DAYS:
            raise InputError(
                f"the swap would start on {timeline.describe(start)}, before the expiry on {timeline.describe(expiry)}",
                "Give a later start, or leave it out.",
                option("start"),
            )
        starts = business_days(leg, leg.periods.start)
        starts = np.append(max(min(starts[0], start), expiry), starts[1:])
        if terms.exercise == "european":
            exercise = swap_exercise(trade, legs, "european", floats([expiry]), starts[:1], cancels=False)
            if terms.settlement == "cash":
                frequency = self._cash_settled(trade).rules.frequency or ANNUAL
                exercise = replace(exercise, cash_settled=frequency.years)
            return replace(trade, exercise=exercise)
        if terms.vol is not None:
            raise InputError("one vol cannot price early exercise", "Leave it out, or give a --model.", option("vol"))
        if terms.settlement == "cash":
            raise InputError("a Bermudan swaption is settled physically", "Leave this out.", option("settlement"))
        notice = np.append(expiry, scheduler.fixing(starts[1:]))
        # After a stub of a day or two, the second notice would come no later than the first.
        kept = np.append(True, notice[1:] > expiry)
        if terms.exercised is None and expiry < -SAME_TIME <= notice[-1]:
            self.messages.note(
                "the Bermudan's past exercise dates count as unused. If one was used, give it as `exercised`."
            )
        return replace(
            trade, exercise=swap_exercise(trade, legs, "bermudan", notice[kept], starts[kept], cancels=False)
        )

    def _cash_settled(self, trade: Trade) -> Schedule:
        """That of the fixed leg, whose rate must be one simple number."""
        fixed = [leg for leg in trade.legs if isinstance(leg.rate, Fixed)]
        rate = cast(Fixed, fixed[0].rate) if len(fixed) == 1 else None
        is_plain = all(leg.is_interest and not is_mistimed(leg.rate, leg.periods).any() for leg in trade.legs)
        if rate is None or rate.per_year or np.ptp(rate.rates) or len(trade.legs) < 2 or not is_plain:
            raise InputError(
                "a par-yield annuity needs one fixed rate against a plain floating one",
                "Settle it physically.",
                option("settlement"),
            )
        return cast(Schedule, fixed[0].schedule)

    @property
    def shows_accrued(self) -> bool:  # type: ignore[override]
        return self.terms.exercised is not None

    @property
    def coterminals(self) -> Coterminals | None:
        return swap_coterminals(self)

    @property
    def _fixed_and_floating(self) -> tuple[LegValue, LegValue] | None:
        """Where the swap is just those two, on opposite sides, and its fixed rate is a simple one."""
        legs = sorted((leg for leg in self.value.legs if not leg.leg.is_fee), key=lambda leg: len(leg.logs))
        if len(legs) != 2 or not isinstance(rate := legs[0].leg.rate, Fixed) or rate.per_year or not legs[1].logs:
            return None
        return (legs[0], legs[1]) if legs[0].annuities.sum() * legs[1].annuities.sum() < 0 else None

    @property
    def takes_a_vol(self) -> bool:
        exercise = self.trade.exercise
        return exercise is not None and exercise.style == "european" and self._fixed_and_floating is not None

    @cached_property
    def strips(self) -> OptionStrips:
        """As an option on the swap rate without the floating leg's spread, which the strike takes up."""
        fixed, floating = cast(tuple[LegValue, LegValue], self._fixed_and_floating)
        annuity, exercise = floats([fixed.annuities.sum()]), self.trade.exercise
        margin = (floating.annuities * floating.leg.spread).sum()
        forward = -(floating.present_value.sum() - margin) / annuity
        rate = fixed.present_value.sum() / annuity if np.ptp(fixed.rate) else fixed.rate[:1]
        size = np.abs(annuity)
        if exercise and exercise.cash_settled:
            cash = cash_settlement(exercise, [fixed, floating], self.index.discount)
            size = cash.cash_annuity(forward - margin / annuity) * self.index.discount.discount(cash.payment)
        time = floats([max(self._expiry, 0.0)])
        return OptionStrips(
            np.zeros(1, dtype=np.int64), forward, rate + margin / annuity, size, time, -np.sign(annuity)
        )

    @property
    def _years(self) -> float:
        """The swap's length, as the matrix of vols has it."""
        if self.terms.tenor and not self.terms.legs:
            return self.terms.tenor.years
        (start,), (end,) = lives(self.trade)
        return max(round(12 * float(end - start)), 1) / 12

    def market_vols(self, market: Market, messages: Messages) -> Vols | None:
        block, terms = market.swaption_vols(self.index), self.terms
        fixed, floating = cast(tuple[LegValue, LegValue], self._fixed_and_floating)
        frequency = cast(Schedule, fixed.leg.schedule).rules.frequency
        # No quote is for a swap that amortises, steps, is geared, starts later, pays seldom or has agreed a fixing.
        is_quoted = (
            not np.ptp(np.append(fixed.leg.notional, -floating.leg.notional))
            and not np.ptp(fixed.rate)
            and (frequency.years if frequency else self._years) <= 1
            and all(term.agreed is None for term in term_fixings(floating.leg.rate))
            and np.all(floating.leg.gearing == 1)
            and not is_mistimed(floating.leg.rate, floating.periods).any()
            and max(fixed.periods.start[0], floating.periods.start[0]) < self._usual_start + A_FEW_DAYS
            and abs(fixed.periods.end[-1] - floating.periods.end[-1]) < A_FEW_DAYS
        )
        if block is None or not is_quoted:
            return None
        check_above_shift(self.strips, block.vol_type, lambda _: ("this swaption", block.place))
        smiles, tenor = market.smiles(self.index, terms.beta, terms.shift), self._years
        if not smiles.surface.matrix.covers(self._expiry, tenor):
            messages.note("the swaption lies outside the vol matrix, and takes the vol at its edge.")
        strips = self.strips
        if abs(offset := float(strips.strike[0] - strips.forward[0])) < _AT_THE_MONEY:
            return Vols(block.vol_type, smiles.vols(replace(strips, strike=strips.forward), floats([tenor]), messages))
        vols = smiles.vols(strips, floats([tenor]), messages)
        messages.note(smiles.source(self._expiry, tenor, offset))
        return Vols(block.vol_type, vols)

    def quotes_behind(self, market: Market) -> Collection[object]:
        return market.smiles(self.index).quotes_behind(floats([self._expiry]), floats([self._years]))

    def columns(self, npv: float, curve: Curve) -> Columns:
        exercise = self.trade.exercise
        if self.terms.exercised:
            return swap_columns(self, npv, curve)
        (start,), (end,) = lives(self.trade)
        columns = self.dates(expiry=exercise.notice[0] if exercise else 0.0, start=start, maturity=end)
        fixed = FixedLegs(self.value, None, self.index.discount)
        if np.isnan(fixed.rates[0]):
            return columns
        exchanged = exercise.amounts[0] * self.index.discount.discount(exercise.paid[:1]) if exercise else np.zeros(1)
        forward = float(fixed.par_rates(self.legs_value + exchanged)[0])
        return columns | {
            "strike": float(fixed.rates[0]),
            "forward": None if np.isnan(forward) else forward,
            "annuity": float(self.strips.annuity[0]) if self.takes_a_vol else abs(float(fixed.annuities[0])),
            "normal_vol": self.normal_vol(npv) if self.takes_a_vol else None,
        }
