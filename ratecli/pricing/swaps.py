"""Many swaps on the curves at once. They are resolved and valued as one is; this only finds what they can share."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import cast

import numpy as np

from ratecli.legs.rates import is_mistimed
from ratecli.market.index import Index
from ratecli.market.market import Market
from ratecli.market.strike import ATM, Strike
from ratecli.market.valuation import LegValue, Projection, accrued_interest
from ratecli.messages import Message
from ratecli.numerics.arrays import Array, floats
from ratecli.pricing.holdings import Holdings
from ratecli.pricing.pricer import MISTIMED, note_matured
from ratecli.products.base import Columns, fee_leg
from ratecli.products.context import Context
from ratecli.products.leg_terms import LegTerms
from ratecli.products.swap import FixedLegs, lives, swap_legs, swap_trade
from ratecli.products.terms import SwapTerms

_UNIT_RATE = Strike(1.0, relative=False)
# With one of these, a swap's legs do not simply follow its own notional, rate, side and life.
_OUT_OF_PROPORTION = "notional", "amortise_to", "rate", "compounding", "side", "start", "tenor", "maturity"


def _is_in_proportion(swap: SwapTerms) -> bool:
    return (
        type(swap.notional) is float
        and (swap.rate is None or type(swap.rate) is Strike)
        and not (swap.legs or swap.fees)
        and not (swap.flat and any(name.endswith(_OUT_OF_PROPORTION) for name, _ in swap.flat))
    )


class Swaps:
    """Swaps that differ only in their size, side and rate are one row of the `holdings`: a payer of 1 at a rate of 1.

    An error says only that some swap is bad.
    """

    def __init__(self, swaps: Sequence[SwapTerms], index: Index, market: Market) -> None:
        self._index, self._market = index, market
        shapes: dict[object, int] = {}
        distinct: list[SwapTerms] = []
        legs: list[list[LegTerms]] = []
        unit_legs = cache(lambda flat: swap_legs(SwapTerms(flat=flat, notional=1.0, rate=_UNIT_RATE)))
        rows, sizes, strikes = [], [], []
        for number, swap in enumerate(swaps):
            is_shared = _is_in_proportion(swap)
            rows.append(
                shapes.setdefault(
                    (swap.start, swap.tenor, swap.maturity, swap.flat) if is_shared else number, len(shapes)
                )
            )
            if len(shapes) > len(distinct):
                distinct.append(swap)
                life = swap.start, swap.tenor, swap.maturity
                legs.append([leg.over(*life) for leg in unit_legs(swap.flat)] if is_shared else swap_legs(swap))
            size = cast(float, swap.notional) * (-1 if swap.type == "receiver" else 1) if is_shared else 1.0
            sizes.append(size * swap.sign)
            strikes.append((swap.rate or ATM) if is_shared else None)
        self._context = context = Context(index, market.indexes)
        trade = swap_trade(legs, context)
        self._trade = trade = replace(trade, fees=fee_leg(distinct, index.scheduler))
        value = Projection.of(trade, market.indexes).on(context.curves)
        self._fixed = fixed = FixedLegs(value, None, value.discount_curve)
        fees = sum((leg.by_trade(leg.present_value, trade.count) for leg in value.legs if leg.leg.is_fee), 0.0)
        self._par_rates = fixed.par_rates(value.npv - fees)[rows]
        self._factors = floats(
            [
                strike.given(par) if type(strike) is Strike else 1.0
                for strike, par in zip(strikes, np.nan_to_num(self._par_rates).tolist(), strict=True)
            ]
        )
        self.holdings = Holdings(value, np.array(rows), self._factors * sizes, floats(sizes))
        self._is_live, self._is_unpaid, self.has_convexity = np.zeros((3, trade.count), dtype=bool)
        for leg in value.legs:
            self._is_unpaid[leg.periods.owner] = True
            self._is_live[leg.periods.owner] |= not leg.leg.is_fee
            self.has_convexity[leg.periods.owner[is_mistimed(leg.leg.rate, leg.periods)]] = True

    def columns(self) -> list[Columns]:
        """From `npv` on, of the positions, long or short."""
        holdings, rows, timeline = self.holdings, self.holdings.rows, self._index.timeline
        npv, accrued = holdings.npv() + 0.0, self._accrued() + 0.0
        dates: list[Columns] = [{}] * self._trade.count
        if timeline.date_of(0):
            dates = [
                {"start": start, "maturity": end}
                for start, end in zip(*map(timeline.dates_of, lives(self._trade)), strict=True)
            ]
        numbers = (
            self._fixed.rates[rows] * self._factors,
            self._par_rates,
            np.abs(self._fixed.annuities[rows] * holdings.other),
        )
        found: list[Columns] = [
            {
                "npv": value,
                "error": 0.0,
                **dates[row],
                "rate": rate,
                "par_rate": par,
                "annuity": annuity,
                "accrued": earned,
                "clean_npv": value - earned,
            }
            for row, value, earned, rate, par, annuity in zip(
                *(each.tolist() for each in (rows, npv, accrued, *numbers)), strict=True
            )
        ]
        for number in np.flatnonzero(np.isnan(self._par_rates) | ~self._is_live[rows]).tolist():
            row, columns = rows[number], found[number]
            if not self._is_live[row]:
                found[number] = {"model": "curve", "npv": columns["npv"], "error": 0.0} | (
                    {} if self._is_unpaid[row] else {"status": "matured"}
                )
            elif np.isnan(self._fixed.rates[row]):
                found[number] = {
                    name: cell for name, cell in columns.items() if name not in ("rate", "par_rate", "annuity")
                }
            else:
                columns["par_rate"] = None
        return found

    def _accrued(self) -> Array:
        trade, context = self._trade, self._context

        def by_row(legs: Sequence[LegValue]) -> Array:
            return sum((leg.by_trade(leg.amount, trade.count) for leg in legs), np.zeros(trade.count))

        return self.holdings.total(
            accrued_interest(trade.legs, 0.0, context.curves, context.indexes, trade.discount), by_row
        )

    def messages(self) -> list[tuple[Message, ...]]:
        market, by_row, horizons = self._market, self._context.messages, self._trade.horizons()
        for name in self.holdings.value.projection.curve_names - {self._index.discount_name} | {self._index.name}:
            index, is_used = market.indexes[name], np.full(len(horizons), name == self._index.name)
            for leg in self.holdings.value.legs:
                is_used[leg.periods.owner] |= any(growth.series.curve == name for growth in leg.coupons.rates.growths)
            within = min(float(market.curves[each].curve.times[-1]) for each in index.curves)
            for row in np.flatnonzero(is_used & (horizons > within)).tolist():
                market.warn_if_beyond(index, horizons[row], "the swap ends", by_row[row])
        for row in np.flatnonzero(self.has_convexity).tolist():
            by_row[row].warn(MISTIMED)
        for row in np.flatnonzero(~self._is_unpaid).tolist():
            note_matured("swap", by_row[row])
        told = {row: tuple(messages) for row, messages in by_row.items()}
        return [told.get(row, ()) for row in self.holdings.rows.tolist()]
