"""Caps and floors: a floating leg, less the strike, with a floor at zero."""

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from ratecli.dates.schedule import Schedule
from ratecli.errors import InputError, option
from ratecli.legs.rates import Compounded
from ratecli.legs.trade import Trade
from ratecli.market.curve import Curve
from ratecli.market.market import Market
from ratecli.market.strike import ATM
from ratecli.market.valuation import LegValue, Projection
from ratecli.market.vanillas import Caps, is_caplet
from ratecli.market.vol_quotes import check_above_shift
from ratecli.messages import Messages
from ratecli.numerics.option_formulas import OptionStrips
from ratecli.products.base import Columns
from ratecli.products.build_legs import build_legs
from ratecli.products.leg_terms import leg_terms
from ratecli.products.rate_option import RateOption, Vols
from ratecli.products.terms import CapTerms


def _mean_rate(leg: LegValue) -> float:
    """Of the coupons before any floor: their par rate."""
    return float(leg.annuities @ leg.rates.rate / leg.annuities.sum())


class Cap(RateOption):
    terms: CapTerms
    shows_accrued = True
    sign = 1.0

    def _resolved(self) -> Trade:
        terms, index, context = self.terms, self.index, self.context
        usual = {"label": f"{terms.product}let", "over_the_period": True, "notional": terms.notional}
        usual |= {"start": terms.start, "tenor": terms.tenor, "maturity": terms.maturity}
        if not any(name.endswith("dates") for name, _ in terms.flat):
            usual["trade_frequency"] = index.conventions.caplet_frequency
        (own,) = leg_terms(terms.flat, (), [{}], {False: usual})
        (leg,) = build_legs([[own]], context)
        if isinstance(leg.rate, Compounded):
            problem = f"each period would hold several resets of '{index.name}'"
            raise own.blamed(
                InputError(problem, f"Use {index.conventions.float_frequency} or less.", option("frequency"))
            )
        if not np.all(leg.gearing):
            raise own.blamed(InputError("a gearing of zero leaves no option", "Give another.", option("gearing")))
        if not len((leg := leg.only(is_caplet(leg, index.scheduler.spot))).periods):
            raise InputError(
                f"the {terms.product} has a single period, whose rate is set today",
                "Give a longer tenor, a shorter --frequency or a later --start.",
                option("tenor"),
            )
        strike = terms.strike or ATM
        self._strike = strike.value
        if not (leg.notional * leg.is_unpaid).any():
            leg = leg.only(~leg.is_unpaid)
        elif strike.relative:
            self._strike += _mean_rate(Projection.of(self._trade(leg), context.indexes).on(context.curves).legs[0])
        spread = self.sign * (leg.spread - self._strike)
        return self._trade(replace(leg, gearing=self.sign * leg.gearing, spread=spread, floor=0.0))

    @property
    def _caplets(self) -> Caps:
        return Caps(self.value.legs[0])

    @cached_property
    def strips(self) -> OptionStrips:
        """As options on the index itself."""
        caplets = self._caplets
        value, ones = caplets.leg, np.ones(len(caplets.leg.periods))
        gearing, strikes = value.leg.gearing * ones, -value.leg.spread / value.leg.gearing * ones + 0.0
        annuities = value.annuities * np.abs(gearing)
        return OptionStrips(
            value.periods.owner, value.rates.forward, strikes, annuities, caplets.variance_time, np.sign(gearing)
        )

    def market_vols(self, market: Market, messages: Messages) -> Vols | None:
        block, caplets = market.cap_vols(self.index), self._caplets
        if block is None:
            return None
        check_above_shift(self.strips, block.vol_type, lambda _: (f"this {self.terms.product}", block.place))
        surface, strikes = market.caplet_surface(self.index), self.strips.strike
        if caplets.leg.periods.payment[-1] > surface.ends[-1] + 0.05:
            messages.note("the caplets past the longest quoted cap take its last caplet vols.")
        if (
            surface.strike_range
            and not surface.strike_range[0] <= strikes.min() <= strikes.max() <= surface.strike_range[1]
        ):
            messages.note("the strike lies outside the quoted ones, and takes the vols at their edge.")
        if not surface.strike_range and self.terms.strike not in (None, ATM):
            messages.note("the market has at-the-money cap vols only, which are used at this strike too.")
        if cast(Schedule, caplets.leg.leg.schedule).rules.frequency != self.index.conventions.caplet_frequency:
            messages.note(f"the vols are those of {self.index.conventions.caplet_frequency} caplets, used as they are.")
        vols = surface.vols(caplets, strikes)
        surface.warn_of_arbitrage(surface.last_bucket(caplets), messages, strikes[0])
        return Vols(block.vol_type, vols)

    def quotes_behind(self, market: Market) -> Collection[object]:
        surface = market.caplet_surface(self.index)
        rows = surface.rows_behind(surface.last_bucket(self._caplets), self.strips.strike.tolist())
        return {surface.quotes[row] for row in rows}

    def columns(self, npv: float, curve: Curve) -> Columns:
        leg = self.value.legs[0]
        return {
            **self.dates(start=leg.periods.start[0], maturity=leg.periods.end[-1]),
            "strike": self._strike,
            "forward": self._strike + self.sign * _mean_rate(leg),
            "normal_vol": self.normal_vol(npv),
        }


class Floor(Cap):
    sign = -1.0
