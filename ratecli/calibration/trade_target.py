"""A trade's own co-terminal swaptions, as a target."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from ratecli.calibration.option_target import OptionTarget, normal_vols
from ratecli.calibration.targets import Layout
from ratecli.dates.tenor import Tenor
from ratecli.errors import Place
from ratecli.market.index import Index
from ratecli.market.market import Market
from ratecli.market.vanillas import Swaps, Swaptions
from ratecli.market.vol_quotes import SwaptionQuote, VolBlock, check_above_shift
from ratecli.messages import Messages
from ratecli.models.base import Model
from ratecli.models.layout import StepTimes
from ratecli.numerics.arrays import Array, Integers, Mask, floats
from ratecli.numerics.option_formulas import NORMAL, OptionStrips, VolType
from ratecli.products.base import Coterminals, Product
from ratecli.products.lowering import swaption_options

# Swaptions closer together than this would fit the noise of their day counts, and a shorter swap has no quote near it.
_CLOSEST, _SHORTEST = 0.2, 0.07
_MOST = 60
# Further out than this many standard deviations, a swaption's price says nothing of its vol.
_FARTHEST = 5.0
# A price away from par implies a wild yield as the bond nears its end, and the smile's wings are guesswork.
_FARTHEST_YIELD = 2.0


class OwnSwaptions:
    """Their dates are laid out once; they can then be quoted in any market of the same day."""

    def __init__(self, product: Product, into: Coterminals, expiries: Array, dates: Integers) -> None:
        index, end = product.index, into.end
        self._index, self._strike, self._expiries = index, into.strike, expiries
        self._yields, self._shares = (np.broadcast_to(a, into.starts.shape)[dates] for a in (into.yields, into.shares))
        self._periods = into.scheduler.swap_periods(into.spans(dates))
        tenors = [Tenor.of_months(max(round(12 * (end - start)), 1)) for start in into.starts[dates]]
        self._tenors = floats([tenor.years for tenor in tenors])
        self.steps = StepTimes(tuple(index.timeline.describe(time) for time in expiries), expiries)
        self._labels = [f"{step}x{tenor}" for step, tenor in zip(self.steps.labels, tenors, strict=True)]
        # Trades with one key have the same swaptions.
        self.key = (
            into.scheduler.conventions,
            into.strike,
            (self._yields * self._shares).tobytes(),
            self._shares.tobytes(),
            expiries.tobytes(),
            self._periods[0].end.tobytes(),
            self._periods[0].start.tobytes(),
        )
        self._latest: tuple[Index, Swaptions] | None = None

    @classmethod
    def of(cls, product: Product) -> "OwnSwaptions | None":
        """None if no exercise date has a swap left."""
        exercise, into = product.trade.exercise, product.coterminals
        if exercise is None or into is None:
            return None
        dates = _spread_out(exercise.notice, (exercise.notice > 0) & (into.end - into.starts > _SHORTEST))
        return cls(product, into, exercise.notice[dates], dates) if len(dates) else None

    def steps_for(self, model: type[Model]) -> StepTimes:
        """One for each swaption: the last that bears on it."""
        if not model.vol_acts_after_expiry:
            return self.steps
        times = np.append(self._expiries[1:], self._periods[0].end.max())
        return StepTimes(tuple(map(self._index.timeline.describe, times)), times)

    def quotes_behind(self, market: Market) -> Collection[object]:
        return market.smiles(self._index).quotes_behind(self._expiries, self._tenors)

    def target(self, market: Market, messages: Messages | None = None) -> OptionTarget:
        swaptions, strips, vols = self._quoted([market], messages or Messages())
        options = swaption_options(swaptions, strips.strike, strips.sign, market.indexes[self._index.name].discount)
        layout = Layout(self._labels, (), "expiry", self.steps.labels, self._expiries.tolist())
        return OptionTarget("co-terminal swaptions", layout, strips, vols, options, None)

    def normal_vols(self, markets: Sequence[Market]) -> Array:
        """A row for each market. They differ only in their vols."""
        return self._quoted(markets, Messages())[2].reshape(len(markets), -1)

    def _quoted(self, markets: Sequence[Market], messages: Messages) -> tuple[Swaptions, OptionStrips, Array]:
        market, smiles = markets[0], [each.smiles(self._index) for each in markets]
        index = market.indexes[self._index.name]
        block = cast(VolBlock[SwaptionQuote], market.swaption_vols(index))
        if self._latest is None or self._latest[0] is not index:
            swaps = self._latest[1].swaps.on(index) if self._latest else Swaps.of(index, *self._periods)
            self._latest = index, Swaptions(self._expiries, swaps)
        swaptions = self._latest[1]

        def name(row: int) -> tuple[str, Place]:
            return f"the co-terminal swaption {self._labels[row % len(self._labels)]}", block.place

        forwards, annuities, expiries = (
            np.tile(each, len(markets)) for each in (swaptions.swaps.par_rate, swaptions.swaps.annuity, self._expiries)
        )
        strips = OptionStrips(np.arange(len(forwards)), forwards, forwards, annuities, expiries, np.ones(len(forwards)))
        vols = smiles[0].vols(strips, self._tenors, messages, smiles)
        if block.vol_type != NORMAL:
            check_above_shift(strips, block.vol_type, name)
            vols = normal_vols(strips, vols, block.vol_type, name)
        strikes = self._strikes(forwards, vols * np.sqrt(expiries), block.vol_type)
        strips = replace(strips, strike=strikes, sign=np.where(strikes < forwards, -1.0, 1.0))
        vols = smiles[0].vols(strips, self._tenors, messages, smiles)
        if smiles[0].cells and (strikes != forwards).any():
            messages.note("the co-terminal vols are from the SABR smiles, at the trade's strike.")
        if block.vol_type != NORMAL:
            check_above_shift(strips, block.vol_type, name)
            vols = normal_vols(strips, vols, block.vol_type, name)
        return swaptions, strips, vols

    def _strikes(self, forwards: Array, deviations: Array, vol_type: VolType) -> Array:
        reach = _FARTHEST * deviations
        strikes = np.clip(self._strike.value + self._strike.relative * forwards, forwards - reach, forwards + reach)
        if not self._shares.any():
            return strikes
        yields, shares = (np.resize(each, len(forwards)) for each in (self._yields, self._shares))
        reach = _FARTHEST_YIELD * deviations
        room = reach if vol_type == NORMAL else np.minimum(reach, 0.8 * (forwards + vol_type.shift))
        return floats(strikes + shares * (np.clip(yields, forwards - room, forwards + reach) - strikes))


def _spread_out(times: Array, usable: Mask) -> Integers:
    """From the last back, since the last date is an American option's expiry."""
    gap = max(_CLOSEST, float(np.ptp(times)) / _MOST * 0.9)
    kept: list[int] = []
    for date in reversed(np.flatnonzero(usable).tolist()):
        if not kept or times[kept[-1]] - times[date] > gap:
            kept.append(date)
    return np.array(kept[::-1], dtype=np.int64)
