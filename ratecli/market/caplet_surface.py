"""Caplet vols, stripped from the flat vols of caps.

Time is cut into buckets at the caps' maturities. Within a bucket the vol depends on the strike alone: it is
linear between the strikes quoted for that maturity, the at-the-money one among them, and flat outside. The
buckets are solved in turn, so one surface reprices every cap. A caplet that straddles buckets takes their
vols in proportion.
"""

from bisect import bisect
from itertools import pairwise
from typing import NamedTuple, cast

import numpy as np

from ratecli.errors import InputError
from ratecli.market.index import Index
from ratecli.market.legs import Caps
from ratecli.market.vol_quotes import CapQuote, VolBlock, quoted_caps
from ratecli.messages import Messages
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.option_formulas import SMALLEST_TIME_VALUE, OptionStrips
from ratecli.numerics.roots import solve_increasing
from ratecli.records import record

_LOWEST_VOL, _HIGHEST_VOL = 1e-8, 100.0
_SAME_STRIKE, _NEAR, _LEEWAY = 1e-9, 5e-4, 0.02


class _Node(NamedTuple):
    strike: float
    quote: CapQuote
    vol: float | InputError


@record
class _Bucket:
    """A strike whose quote cannot be met has the error that says so, raised only if its vol is needed."""

    strikes: list[float]
    vols: list[float | InputError]
    arbitrages: list[tuple[_Node, _Node]]

    def at(self, strike: float) -> float:
        below, above = max((place := bisect(self.strikes, strike)) - 1, 0), min(place, len(self.strikes) - 1)
        share = (strike - self.strikes[below]) / (self.strikes[above] - self.strikes[below]) if above > below else 0.0
        total = 0.0
        for node, weight in ((below, 1 - share), (above, share)):
            if weight > 1e-9:
                if isinstance(vol := self.vols[node], InputError):
                    raise vol
                total += weight * vol
        return total


def _shares(starts: Array, ends: Array, edges: Array) -> Array:
    """The share of each period between each edge and the next: (periods, buckets)."""
    shares = np.diff(np.clip((edges[:, None] - starts) / (ends - starts), 0, 1), axis=0).T
    return np.where(shares > 1e-9, shares, 0.0)


class CapletSurface:
    """Vols in the quotes' own type. Only the buckets that are asked for get stripped."""

    def __init__(self, index: Index, block: VolBlock[CapQuote]) -> None:
        self.vol_type, self.quotes = block.vol_type, block.quotes
        self.caps, self.strips = quoted_caps(index, block.quotes, block.vol_type)
        periods = self.caps.leg.periods
        maturities = np.zeros(len(self.quotes))
        np.maximum.at(maturities, periods.owner, periods.end)
        self.ends, self.bucket_of = np.unique(maturities, return_inverse=True)
        self._edges = np.concatenate([[-np.inf], self.ends[:-1], [np.inf]])
        self._buckets: list[_Bucket] = []

    @property
    def strike_range(self) -> tuple[float, float] | None:
        """None where every cap is at the money, and a vol so holds at every strike."""
        if all(quote.strike.relative and not quote.strike.value for quote in self.quotes):
            return None
        return float(self.strips.strike.min()), float(self.strips.strike.max())

    def vols(self, caps: Caps, strikes: Array) -> Array:
        """A vol for each caplet, at its strike."""
        periods, last = caps.leg.periods, self.last_bucket(caps)
        while len(self._buckets) <= last:
            self._buckets.append(self._strip(len(self._buckets)))
        distinct, which = np.unique(strikes, return_inverse=True)
        vols, levels = np.zeros(len(strikes)), np.zeros(len(distinct))
        # A bucket at a time, since a large block has too many caplets for a table of them all by bucket.
        for bucket in range(last + 1):
            shares = _shares(periods.start, periods.end, self._edges[bucket : bucket + 2])[:, 0]
            needed = np.unique(which[shares > 0])
            levels[needed] = [self._buckets[bucket].at(strike) for strike in distinct[needed].tolist()]
            vols += shares * levels[which]
        return vols

    def last_bucket(self, caps: Caps) -> int:
        """The latest that a caplet has a share in."""
        periods = caps.leg.periods
        row = [periods.end.argmax()]
        return int(np.flatnonzero(_shares(periods.start[row], periods.end[row], self._edges))[-1])

    def warn_of_arbitrage(self, last: int, messages: Messages, near: float | None = None) -> None:
        """In the buckets up to the `last`, which must be stripped; only `near` a strike, if one is given."""
        found = [
            (low, high)
            for bucket in self._buckets[: last + 1]
            for low, high in bucket.arbitrages
            if near is None or low.strike - _NEAR <= near <= high.strike + _NEAR
        ]
        for low, high in found[:1]:
            others = f" ({len(found)} such pairs in all)" * (len(found) > 1)
            messages.warn(
                f"{low.quote.place}: the vols of the {low.quote} and the {high.quote} differ so much for "
                f"{(high.strike - low.strike) * 1e4:.3g}bp of strike that their caplets allow an arbitrage{others}. "
                "Prices near there are noisy. Check the two, or remove one."
            )

    def _arbitrages(self, nodes: list[_Node], caplet: int) -> list[tuple[_Node, _Node]]:
        """Neighbours between which that caplet's price rises, or falls faster than the strike."""
        known = [node for node in nodes if not isinstance(node.vol, InputError)]
        strikes, vols = floats([node.strike for node in known]), floats([cast(float, n.vol) for n in known])
        forwards, root_time = np.full(len(known), self.strips.forward[caplet]), self.strips.variance_time[caplet] ** 0.5
        calls = self.vol_type.time_value(forwards, strikes, vols * root_time)[0] + np.maximum(forwards - strikes, 0.0)
        falls, gaps = -np.diff(calls), np.diff(strikes)
        beyond = np.maximum(-falls, falls - gaps) > _LEEWAY * gaps + _SAME_STRIKE
        return [(known[n], known[n + 1]) for n in np.flatnonzero(beyond)]

    def _strip(self, bucket: int) -> _Bucket:
        members = (self.bucket_of == bucket)[self.strips.owner]
        strips, owner, periods = self.strips.take(members), self.strips.owner[members], self.caps.leg.periods
        starts, ends = periods.start[members], periods.end[members]
        nodes: list[_Node] = []
        for row in np.flatnonzero(self.bucket_of == bucket).tolist():
            own = owner == row
            cap, shares = strips.take(own), _shares(starts[own], ends[own], self._edges[: bucket + 2])
            try:
                vol: float | InputError = self._solve(self.quotes[row], cap, shares)
            except InputError as error:
                vol = error
            nodes.append(_Node(float(cap.strike[0]), self.quotes[row], vol))
        nodes.sort(key=lambda node: node.strike)
        for one, other in pairwise(nodes):
            if other.strike - one.strike < _SAME_STRIKE and one.quote.vol != other.quote.vol:
                raise InputError(
                    f"the {one.quote} and the {other.quote} are one cap, with different vols",
                    "Keep one of them.",
                    other.quote.place,
                )
        arbitrages = self._arbitrages(nodes, int(np.flatnonzero(members)[-1]))
        return _Bucket([node.strike for node in nodes], [node.vol for node in nodes], arbitrages)

    def _solve(self, quote: CapQuote, cap: OptionStrips, shares: Array) -> float:
        strike = float(cap.strike[0])
        earlier = shares[:, :-1] @ floats([bucket.at(strike) for bucket in self._buckets])
        new = shares[:, -1] > 0
        quoted = cap.option_time_values(self.vol_type, np.full(len(new), quote.vol))[0].sum()
        left = quoted - cap.option_time_values(self.vol_type, earlier)[0][~new].sum()
        if not self._buckets or quoted <= SMALLEST_TIME_VALUE:
            return quote.vol
        fresh = cap.take(new)

        def log_error(log_vol: Array) -> tuple[Array, Array]:
            own = shares[new, -1] * np.exp(log_vol)
            values, vegas = fresh.option_time_values(self.vol_type, earlier[new] + own)
            return np.log(values.sum(keepdims=True) / left), (vegas * own).sum(keepdims=True) / values.sum()

        ends = np.log([_LOWEST_VOL, _HIGHEST_VOL])
        log_vol = solve_increasing(log_error, np.log([quote.vol]), *ends)[0] if left > 0 else ends[0]
        if not ends[0] < log_vol < ends[1]:
            why = "its earlier caplets alone are worth more" if log_vol <= ends[0] else "no vol is high enough"
            raise InputError(
                f"the {quote} allows no positive caplet vol: {why}",
                "Check this vol against those of the shorter caps, or remove it.",
                quote.place,
            )
        return float(np.exp(log_vol))
