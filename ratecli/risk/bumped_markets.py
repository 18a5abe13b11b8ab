"""The markets near today's at which trades are revalued. Each is made once, and serves a whole book."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ratecli.market.curve import Curve
from ratecli.market.index import Index
from ratecli.market.market import Market
from ratecli.numerics.arrays import Array
from ratecli.pricing.holdings import Holdings
from ratecli.risk.curve_quotes import BASIS_POINT, QuoteJacobian
from ratecli.risk.scenarios import Scenario, Shift
from ratecli.risk.vol_quotes import listed_vols, normal_vol, scaled, with_cap_strikes_held, with_vols

# In basis points. One quote moves some forward rates many times as far, so a larger step would see the gamma.
QUOTE_NUDGE = 0.004
# A vol quote moves by this share of itself. A smile's vegas are large and nearly cancel, so its curvature soon shows.
_VOL_NUDGE = 3e-7


class BumpedMarkets:
    def __init__(self, market: Market, scenarios: Sequence[Scenario] = ()) -> None:
        self.market, self.scenarios, self.vols = market, scenarios, listed_vols(market.spec)
        self._markets: dict[tuple[str, int | str, float], Market] = {}
        self._vol_steps: dict[tuple[int, str], float] = {}
        self._first_felt: dict[frozenset[str], Array] = {}
        self._held: dict[tuple[str, float], BumpedMarkets] = {}

    @cached_property
    def jacobian(self) -> QuoteJacobian:
        return QuoteJacobian.of(self.market)

    def quotes_within(self, curves: Collection[str], horizon: float) -> list[int]:
        """The curve quotes that move these curves before the horizon."""
        if (names := frozenset(curves)) not in self._first_felt:
            edges = np.unique(np.concatenate([[0.0], *(self.market.curves[name].curve.times for name in names)]))
            probes = np.concatenate([edges[:-1] + share * np.diff(edges) for share in (0.3, 1.0)])
            felt = sum(np.abs(self._slopes(name, probes)) for name in names)
            self._first_felt[names] = np.where(felt > 1e-13, np.tile(edges[:-1], 2)[:, None], np.inf).min(axis=0)
        return np.flatnonzero(self._first_felt[names] < horizon).tolist()

    def along_quote(self, column: int, basis_points: float) -> Market:
        """With the curves moved as the Jacobian says that one quote would move them; none is built again."""
        key, market = ("quote", column, basis_points), self.market
        if key not in self._markets:
            built = dict(market.curves)
            for spec in market.spec.curves:
                if (move := self.jacobian.moves[spec.name][:, column]).any():
                    moved = spec.scheme.along(built[spec.name].curve, basis_points * move)
                    built[spec.name] = replace(built[spec.name], curve=moved)
            curves: dict[str, Curve] = {name: each.curve for name, each in built.items()}
            indexes = {
                name: replace(index, projection=curves[name], discount=curves[index.discount_name])
                for name, index in market.indexes.items()
            }
            self._markets[key] = Market(market.spec, built, indexes)
        return self._markets[key]

    @cached_property
    def _vol_columns(self) -> dict[int, int]:
        """By identity, which holds only within a process: two blocks may have equal quotes."""
        return {id(listed.quote): column for column, listed in enumerate(self.vols)}

    def vol_columns(self, quotes: Collection[object]) -> list[int]:
        return sorted(self._vol_columns[id(quote)] for quote in quotes)

    def along_vol(self, column: int, curve: str) -> tuple[Market, float]:
        """With one vol quote a little higher; and by how many basis points of its normal vol."""
        key, market, quote = ("vol", column, 0.0), self.market, self.vols[column].quote
        if (column, curve) not in self._vol_steps:
            moved = scaled(quote, 1 + _VOL_NUDGE)
            spec = with_vols(market.spec, lambda each: moved if each is quote else each)
            self._markets[key] = Market(spec, market.curves, market.indexes)
            step = normal_vol(moved, market, curve) - normal_vol(quote, market, curve)
            self._vol_steps[column, curve] = step / BASIS_POINT
        return self._markets[key], self._vol_steps[column, curve]

    def holding_cap_strikes(self, index: Index, within: float) -> "BumpedMarkets":
        if (index.name, within) not in self._held:
            market = with_cap_strikes_held(self.market, self.market.indexes[index.name], within)
            self._held[index.name, within] = self if market is self.market else BumpedMarkets(market)
        return self._held[index.name, within]

    def parallel(self, basis_points: float) -> Market:
        shift = Shift(sizes=(basis_points * BASIS_POINT,))
        return self.scenario(
            Scenario(f"{basis_points:+g}bp, for gamma", dict.fromkeys(self.market.curves, shift)), basis_points
        )

    def scenario(self, scenario: Scenario, size: float = 0.0) -> Market:
        key = "scenario", scenario.name, size
        if key not in self._markets:
            self._markets[key] = scenario.applied_to(self.market)
        return self._markets[key]

    def deltas(self, holdings: Holdings) -> Array:
        """Exact: (trades, quotes)."""
        return holdings.slopes({name: partial(self._slopes, name) for name in self.market.curves})

    def _slopes(self, curve: str, times: Array) -> Array:
        return self.market.curves[curve].curve.slopes(times) @ self.jacobian.moves[curve]
