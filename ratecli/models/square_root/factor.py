"""One square-root factor: dx = (level − speed·x)dt + √(variance·x) dW. Each coefficient may step."""

from functools import cached_property

import numpy as np

from ratecli.market.curve import Curve
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.chi_square import ChiSquare, log1p_ratio
from ratecli.numerics.exponentials import decay_integral
from ratecli.numerics.square_root_law import SquareRootLaw
from ratecli.numerics.step_function import StepFunction
from ratecli.records import record

# A vol of a millionth changes no price, and spares every formula a case for zero.
LEAST_VARIANCE = 1e-12


class _Riccati:
    """dB/dt = 1 − speed·B − ½variance·B², solved back from zero at the end of the last piece: (pieces, intervals)."""

    def __init__(self, speeds: Array, variances: Array, spans: Array) -> None:
        self._roots, self._variances, self._spans = np.sqrt(speeds**2 + 2 * variances), variances, spans
        larger = self._roots + np.abs(speeds)
        self._totals = np.where(speeds > 0, larger, 2 * variances / larger)
        self._decayed = decay_integral(self._roots, spans)
        # Over a piece, B at its start is a ratio of linear functions of B at its end.
        kept, bends = 1 - self._totals * self._decayed / 2, variances * self._decayed / 2
        bases, loadings = 1 - bends * (2 / self._totals), np.zeros((len(spans) + 1, spans.shape[1]))
        for piece in reversed(range(len(spans))):
            final = loadings[piece + 1]
            loadings[piece] = (self._decayed[piece] + final * kept[piece]) / (bases[piece] + bends[piece] * final)
        self.loading, self._finals = loadings[0], loadings[1:]

    def integrals(self) -> Array:
        """Of B over each piece."""
        pull = self._decayed * (self._finals - 2 / self._totals)
        return 2 * self._spans / self._totals + pull * log1p_ratio(self._variances * pull / 2)

    def responses(self) -> tuple[Array, Array]:
        """To B at the end of each piece: the slope of B at its start, and that of B's integral over it."""
        left = np.exp(-self._roots * self._spans)
        divisors = left + self._decayed * (self._totals + self._variances * self._finals) / 2
        return left / divisors**2, self._decayed / divisors


@record
class SquareRoot:
    initial: float
    speed: StepFunction
    level: StepFunction
    variance: StepFunction

    @classmethod
    def constant(cls, initial: float, speed: float, level: float, variance: float) -> "SquareRoot":
        return cls(initial, *map(StepFunction.constant, (speed, level, max(variance, LEAST_VARIANCE))))

    @cached_property
    def breaks(self) -> Array:
        return np.unique(np.concatenate([self.speed.breaks, self.level.breaks, self.variance.breaks]))

    @cached_property
    def _starts(self) -> Array:
        return np.append(0.0, self.breaks)

    @cached_property
    def _coefficients(self) -> Array:
        """The level, the speed and the variance in each piece between breaks, as columns."""
        return floats([each.at(self._starts)[:, None] for each in (self.level, self.speed, self.variance)])

    def _riccati(self, times: Array, maturities: Array) -> _Riccati:
        edges = np.minimum(np.maximum(np.append(self._starts, np.inf)[:, None], times), maturities)
        return _Riccati(self._coefficients[1], self._coefficients[2], edges[1:] - edges[:-1])

    def bond_terms(self, times: Array, maturities: Array) -> tuple[Array, Array]:
        """A and B such that E[exp(−∫x)] from each time to its maturity is exp(−A − Bx)."""
        pieces, loading = self.pieces(times, maturities)
        return floats(self._coefficients[0, :, 0] @ pieces), loading

    def loading(self, times: Array, maturities: Array) -> Array:
        """B alone."""
        return floats(self._riccati(times, maturities).loading)

    def pieces(self, times: Array, maturities: Array) -> tuple[Array, Array]:
        """What a level of one between each two breaks adds to A, and B."""
        solved = self._riccati(times, maturities)
        return solved.integrals(), solved.loading

    def exponent(self, times: Array) -> Array:
        # A matrix of swaptions repeats its dates, and each costs a pass over the pieces.
        distinct, which = np.unique(times, return_inverse=True) if len(self.breaks) else (times, slice(None))
        level, loading = self.bond_terms(0 * distinct, distinct)
        return (level + loading * self.initial)[which]

    def forward_law(self, times: Array) -> SquareRootLaw:
        """Of x at each time, under the measure of the bond that matures then."""
        (decays, inflows), (levels, _, variances) = self._riccati(0 * times, times).responses(), self._coefficients
        # The parts run from the last piece back to the first, and then to today's state.
        kept = np.vstack([np.ones(len(times)), decays[::-1]]).cumprod(axis=0)
        inflows = inflows[::-1] * kept[:-1]
        widths = np.vstack([variances[::-1] * inflows / 4, 0 * times])
        means = np.vstack([levels[::-1] * inflows, self.initial * kept[-1]])
        return SquareRootLaw(means.T, (widths.cumsum(axis=0) - widths).T, widths.T)

    def forward_chi_square(self, times: Array) -> ChiSquare:
        """The `forward_law` in closed form, where there are no `breaks`."""
        (speed,), (level,), (variance,) = self.speed.values, self.level.values, self.variance.values
        loading = self.loading(0 * times, times)
        slope = np.maximum(1 - speed * loading - variance * loading**2 / 2, 0.0)
        return ChiSquare(variance * loading / 4, level * loading, self.initial * slope)

    def transitions(self, starts: Array, ends: Array) -> ChiSquare:
        """The risk-neutral law over steps that cross no break, from a state of one. `shifted` grows with the state."""
        middles, spans = (starts + ends) / 2, ends - starts
        speeds = self.speed.at(middles)
        decayed = decay_integral(speeds, spans)
        scales = self.variance.at(middles) * decayed / 4
        return ChiSquare(scales, self.level.at(middles) * decayed, np.exp(-speeds * spans))

    @property
    def feller_ratio(self) -> float:
        """Zero is out of reach if this is at least one."""
        return float(2 * (self._coefficients[0] / self._coefficients[2]).min())


@record(eq=False)
class SquareRootCurve(Curve):
    """That of r = the sum of the factors, less `offset`."""

    factors: tuple[SquareRoot, ...]
    offset: float = 0.0

    def exponent(self, times: Array) -> Array:
        return floats(sum(factor.exponent(times) for factor in self.factors) - self.offset * times)

    def forward_rate(self, times: Array) -> Array:
        return floats(sum(factor.forward_law(times).mean for factor in self.factors) - self.offset)
