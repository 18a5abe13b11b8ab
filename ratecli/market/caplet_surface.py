"""Caplet vols, stripped from the flat vols of caps.

Time is cut into buckets at the caps' maturities. Within a bucket the vol depends on the strike alone: it is
linear between the strikes quoted for that maturity, the at-the-money one among them, and flat outside. The
buckets are solved in turn, so one surface reprices every cap. A caplet that straddles buckets takes their
vols in proportion.
"""

from bisect import bisect
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from ratecli.errors import InputError
from ratecli.market.index import Index
from ratecli.market.vanillas import Caps
from ratecli.market.vol_quotes import CapQuote, VolBlock, quoted_caps
from ratecli.messages import Messages
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.option_formulas import SMALLEST_TIME_VALUE
from ratecli.numerics.roots import solve_increasing
from ratecli.records import record

_LOWEST_VOL, _HIGHEST_VOL = 1e-8, 100.0
_SAME_STRIKE, _NEAR, _LEEWAY = 1e-9, 5e-4, 0.02


@record
class _Bucket:
    """Its quotes' rows, by rising strike."""

    strikes: list[float]
    rows: list[int]

    def weights(self, strike: float) -> list[tuple[int, float]]:
        """The one or two rows whose vols make that of this strike."""
        below, above = max((place := bisect(self.strikes, strike)) - 1, 0), min(place, len(self.strikes) - 1)
        share = (strike - self.strikes[below]) / (self.strikes[above] - self.strikes[below]) if above > below else 0.0
        return [(self.rows[node], weight) for node, weight in ((below, 1 - share), (above, share)) if weight > 1e-9]


def _shares(starts: Array, ends: Array, edges: Array) -> Array:
    """The share of each period between each edge and the next: (periods, buckets)."""
    shares = np.diff(np.clip((edges[:, None] - starts) / (ends - starts), 0, 1), axis=0).T
    return np.where(shares > 1e-9, shares, 0.0)


class CapletSurface:
    """Vols in the quotes' own type. Only the quotes that bear on what is asked for get stripped."""

    def __init__(self, index: Index, block: VolBlock[CapQuote]) -> None:
        self.vol_type, self.quotes = block.vol_type, block.quotes
        self.caps, self.strips = quoted_caps(index, block.quotes, block.vol_type)
        periods = self.caps.leg.periods
        maturities = np.zeros(len(self.quotes))
        np.maximum.at(maturities, periods.owner, periods.end)
        self.ends, self.bucket_of = np.unique(maturities, return_inverse=True)
        self._edges = np.concatenate([[-np.inf], self.ends[:-1], [np.inf]])
        self._firsts = self.strips.owner.searchsorted(np.arange(len(self.quotes) + 1))
        # Of each quote, as today's number.
        self.strikes: list[float] = self.strips.strike[self._firsts[:-1]].tolist()
        self._buckets: list[_Bucket] = []
        # By row. A quote that cannot be met has the error that says so, raised only if its vol is needed.
        self._stripped: dict[int, float | InputError] = {}
        self._verdicts: dict[tuple[int, int], bool] = {}

    @property
    def strike_range(self) -> tuple[float, float] | None:
        """None where every cap is at the money, and a vol so holds at every strike."""
        if all(quote.strike.relative and not quote.strike.value for quote in self.quotes):
            return None
        return min(self.strikes), max(self.strikes)

    def vols(self, caps: Caps, strikes: Array) -> Array:
        """A vol for each caplet, at its strike."""
        periods, last = caps.leg.periods, self.last_bucket(caps)
        distinct, which = np.unique(strikes, return_inverse=True)
        self._strip(self.rows_behind(last, distinct.tolist()))
        vols, levels = np.zeros(len(strikes)), np.zeros(len(distinct))
        # A bucket at a time, since a large block has too many caplets for a table of them all by bucket.
        for bucket in range(last + 1):
            shares = _shares(periods.start, periods.end, self._edges[bucket : bucket + 2])[:, 0]
            needed = np.unique(which[shares > 0])
            levels[needed] = [self._at(bucket, strike) for strike in distinct[needed].tolist()]
            vols += shares * levels[which]
        return vols

    def last_bucket(self, caps: Caps) -> int:
        """The latest that a caplet has a share in."""
        periods = caps.leg.periods
        row = [periods.end.argmax()]
        return int(np.flatnonzero(_shares(periods.start[row], periods.end[row], self._edges))[-1])

    def rows_behind(self, last: int, strikes: Iterable[float]) -> list[int]:
        """Of the quotes on which the vols at these strikes depend, up to the `last` bucket; the earliest first."""
        wanted, rows = set(strikes), list[int]()
        for bucket in reversed(self._up_to(last)):
            found = {row for strike in wanted for row, _ in bucket.weights(strike)}
            wanted |= {self.strikes[row] for row in found}
            rows += found
        return rows[::-1]

    def warn_of_arbitrage(self, last: int, messages: Messages, near: float | None = None) -> None:
        """In the buckets up to the `last`; only `near` a strike, if one is given."""
        pairs = [
            (low, high)
            for bucket in self._up_to(last)
            for low, high in pairwise(bucket.rows)
            if near is None or self.strikes[low] - _NEAR <= near <= self.strikes[high] + _NEAR
        ]
        self._strip(self.rows_behind(last, (self.strikes[row] for pair in pairs for row in pair)))
        found = [pair for pair in pairs if self._is_arbitrage(*pair)]
        for low, high in found[:1]:
            gap, others = self.strikes[high] - self.strikes[low], f" ({len(found)} such pairs in all)"
            messages.warn(
                f"{self.quotes[low].place}: the vols of the {self.quotes[low]} and the {self.quotes[high]} differ so "
                f"much for {gap * 1e4:.3g}bp of strike that their caplets allow an arbitrage{others * (len(found) > 1)}"
                ". Prices near there are noisy. Check the two, or remove one."
            )

    def _is_arbitrage(self, low: int, high: int) -> bool:
        """Whether the last caplet's price rises from one to the other, or falls faster than the strike."""
        if (low, high) not in self._verdicts:
            vols = [vol for row in (low, high) if not isinstance(vol := self._stripped[row], InputError)]
            if len(vols) < 2:
                return False
            caplets = self._firsts[[low + 1, high + 1]] - 1
            forwards, strikes = self.strips.forward[caplets], self.strips.strike[caplets]
            deviations = floats(vols) * np.sqrt(self.strips.variance_time[caplets])
            calls = self.vol_type.time_value(forwards, strikes, deviations)[0] + np.maximum(forwards - strikes, 0.0)
            fall, gap = calls[0] - calls[1], strikes[1] - strikes[0]
            self._verdicts[low, high] = bool(max(-fall, fall - gap) > _LEEWAY * gap + _SAME_STRIKE)
        return self._verdicts[low, high]

    def _up_to(self, last: int) -> list[_Bucket]:
        while len(self._buckets) <= last:
            self._buckets.append(self._laid_out(len(self._buckets)))
        return self._buckets[: last + 1]

    def _laid_out(self, bucket: int) -> _Bucket:
        rows = sorted(np.flatnonzero(self.bucket_of == bucket).tolist(), key=self.strikes.__getitem__)
        for one, other in pairwise(rows):
            if (
                self.strikes[other] - self.strikes[one] < _SAME_STRIKE
                and self.quotes[one].vol != self.quotes[other].vol
            ):
                raise InputError(
                    f"the {self.quotes[one]} and the {self.quotes[other]} are one cap, with different vols",
                    "Keep one of them.",
                    self.quotes[other].place,
                )
        return _Bucket([self.strikes[row] for row in rows], rows)

    def _at(self, bucket: int, strike: float) -> float:
        total = 0.0
        for row, weight in self._buckets[bucket].weights(strike):
            if isinstance(vol := self._stripped[row], InputError):
                raise vol
            total += weight * vol
        return total

    def _strip(self, rows: list[int]) -> None:
        for row in rows:
            if row not in self._stripped:
                try:
                    self._stripped[row] = self._solve(row)
                except InputError as error:
                    self._stripped[row] = error

    def _solve(self, row: int) -> float:
        quote, bucket, periods = self.quotes[row], int(self.bucket_of[row]), self.caps.leg.periods
        own = np.arange(self._firsts[row], self._firsts[row + 1])
        cap, shares = self.strips.take(own), _shares(periods.start[own], periods.end[own], self._edges[: bucket + 2])
        earlier = shares[:, :-1] @ floats([self._at(before, self.strikes[row]) for before in range(bucket)])
        new = shares[:, -1] > 0
        quoted = cap.option_time_values(self.vol_type, np.full(len(new), quote.vol))[0].sum()
        left = quoted - cap.option_time_values(self.vol_type, earlier)[0][~new].sum()
        if not bucket or quoted <= SMALLEST_TIME_VALUE:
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
