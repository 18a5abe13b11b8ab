"""Caplet vols, stripped from the flat vols of caps.

Time is cut into buckets at the caps' maturities. Within a bucket the vol depends on the strike alone: it is
linear between the strikes quoted for that maturity, the at-the-money one among them, and flat outside. The
buckets are solved in turn, so one surface reprices every cap. A caplet that straddles buckets takes their
vols in proportion.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ratecli.errors import InputError
from ratecli.market.index import Index
from ratecli.market.legs import Caps
from ratecli.market.vol_quotes import CapQuote, VolBlock, quoted_caps
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.option_formulas import SMALLEST_TIME_VALUE, OptionStrips
from ratecli.numerics.roots import solve_increasing

_LOWEST_VOL, _HIGHEST_VOL = 1e-8, 100.0
_SAME_STRIKE = 1e-9


@dataclass(frozen=True)
class _Bucket:
    """A strike whose quote cannot be met has the error that says so, raised only if its vol is needed."""

    strikes: Array
    vols: list[float | InputError]

    def at(self, strike: float) -> float:
        position = float(np.interp(strike, self.strikes, np.arange(len(self.strikes))))
        below, share = int(position), position % 1
        total = 0.0
        for node, weight in ((below, 1 - share), (below + 1, share)):
            if weight > 1e-9:
                if isinstance(vol := self.vols[node], InputError):
                    raise vol
                total += weight * vol
        return total


class CapletSurface:
    """Vols in the quotes' own type. Only the buckets that are asked for get stripped."""

    def __init__(self, index: Index, block: VolBlock[CapQuote]) -> None:
        self.vol_type, self.quotes = block.vol_type, block.quotes
        self.caps, self.strips = quoted_caps(index, block.quotes, block.vol_type)
        periods = self.caps.leg.periods
        maturities = np.zeros(len(self.quotes))
        np.maximum.at(maturities, periods.owner, periods.end)
        self.ends, self.bucket_of = np.unique(maturities, return_inverse=True)
        self._buckets: list[_Bucket] = []

    @property
    def strike_range(self) -> tuple[float, float] | None:
        """None where every cap is at the money, and a vol so holds at every strike."""
        if all(quote.strike.relative and not quote.strike.value for quote in self.quotes):
            return None
        return float(self.strips.strike.min()), float(self.strips.strike.max())

    def vols(self, caps: Caps, strikes: Array) -> Array:
        """A vol for each caplet, at its strike."""
        shares = self.shares(caps)
        needed = np.flatnonzero(shares.any(axis=0))
        while len(self._buckets) <= needed.max():
            self._buckets.append(self._strip(len(self._buckets)))
        vols = np.zeros(len(strikes))
        for strike in np.unique(strikes):
            struck = strikes == strike
            for bucket in np.flatnonzero(shares[struck].any(axis=0)):
                vols[struck] += shares[struck, bucket] * self._buckets[bucket].at(strike)
        return vols

    def shares(self, caps: Caps) -> Array:
        """The share of each caplet's period in each bucket: (caplets, buckets)."""
        periods = caps.leg.periods
        edges = np.concatenate([[-np.inf], self.ends[:-1], [np.inf]])
        passed = np.clip((edges - periods.start[:, None]) / (periods.end - periods.start)[:, None], 0, 1)
        shares = np.diff(passed, axis=1)
        return np.where(shares > 1e-9, shares, 0.0)

    def _strip(self, bucket: int) -> _Bucket:
        shares, owner = self.shares(self.caps), self.strips.owner
        nodes: list[tuple[float, int, float | InputError]] = []
        for row in np.flatnonzero(self.bucket_of == bucket).tolist():
            cap = self.strips.take(owner == row)
            try:
                vol: float | InputError = self._solve(self.quotes[row], cap, shares[owner == row, : bucket + 1])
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
        return _Bucket(floats([node[0] for node in nodes]), [node[2] for node in nodes])

    def _solve(self, quote: CapQuote, cap: OptionStrips, shares: Array) -> float:
        earlier = shares[:, :-1] @ floats([bucket.at(cap.strike[0]) for bucket in self._buckets])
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
