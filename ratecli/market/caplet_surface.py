"""Caplet vols, stripped from the flat vols of caps.

Time is cut into buckets at the caps' maturities. Within a bucket the vol depends on the strike alone: it is
linear between the strikes quoted for that maturity, the at-the-money one among them, and flat outside. The
buckets are solved in turn, so one surface reprices every cap. A caplet that straddles buckets takes their
vols in proportion.
"""

from bisect import bisect
from itertools import pairwise

import numpy as np

from ratecli.errors import InputError
from ratecli.market.index import Index
from ratecli.market.legs import Caps
from ratecli.market.vol_quotes import CapQuote, VolBlock, quoted_caps
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.option_formulas import SMALLEST_TIME_VALUE, OptionStrips
from ratecli.numerics.roots import solve_increasing
from ratecli.records import record

_LOWEST_VOL, _HIGHEST_VOL = 1e-8, 100.0
_SAME_STRIKE = 1e-9


@record
class _Bucket:
    """A strike whose quote cannot be met has the error that says so, raised only if its vol is needed."""

    strikes: list[float]
    vols: list[float | InputError]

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

    def _strip(self, bucket: int) -> _Bucket:
        members = (self.bucket_of == bucket)[self.strips.owner]
        strips, owner, periods = self.strips.take(members), self.strips.owner[members], self.caps.leg.periods
        starts, ends = periods.start[members], periods.end[members]
        nodes: list[tuple[float, int, float | InputError]] = []
        for row in np.flatnonzero(self.bucket_of == bucket).tolist():
            own = owner == row
            cap, shares = strips.take(own), _shares(starts[own], ends[own], self._edges[: bucket + 2])
            try:
                vol: float | InputError = self._solve(self.quotes[row], cap, shares)
            except InputError as error:
                vol = error
            nodes.append((float(cap.strike[0]), row, vol))
        nodes.sort(key=lambda node: node[0])
        for (strike, one, _), (following, other, _) in pairwise(nodes):
            if following - strike < _SAME_STRIKE and self.quotes[one].vol != self.quotes[other].vol:
                raise InputError(
                    f"the {self.quotes[one]} and the {self.quotes[other]} are one cap, with different vols",
                    "Keep one of them.",
                    self.quotes[other].place,
                )
        return _Bucket([node[0] for node in nodes], [node[2] for node in nodes])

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
