"""One square-root factor: dx = (level − speed·x)dt + √(variance·x) dW. Speed and level may step."""

from functools import cached_property

import numpy as np

from ratecli.market.curve import Curve
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.chi_square import ChiSquare, log1p_ratio
from ratecli.numerics.exponentials import decay_integral
from ratecli.numerics.step_function import StepFunction
from ratecli.records import record

# A vol of a millionth changes no price, and spares every formula a case for zero.
LEAST_VARIANCE = 1e-12


def riccati_step(speed: float, variance: float, spans: Array, final: Array) -> tuple[Array, Array]:
    """B after each span of dB/dt = 1 − speed·B − ½variance·B² from `final`, and its integral."""
    root = np.sqrt(speed**2 + 2 * variance)
    total = root + speed if speed > 0 else 2 * variance / (root - speed)
    decayed = decay_integral(root, spans)
    pull = decayed * (final - 2 / total)
    bend = variance * pull / 2
    return (decayed + final * (1 - total * decayed / 2)) / (1 + bend), 2 * spans / total + pull * log1p_ratio(bend)


@record
class SquareRoot:
    initial: float
    speed: StepFunction
    level: StepFunction
    variance: float

    @classmethod
    def constant(cls, initial: float, speed: float, level: float, variance: float) -> "SquareRoot":
        return cls(initial, StepFunction.constant(speed), StepFunction.constant(level), max(variance, LEAST_VARIANCE))

    @cached_property
    def breaks(self) -> Array:
        return np.union1d(self.speed.breaks, self.level.breaks)

    def bond_terms(self, times: Array, maturities: Array) -> tuple[Array, Array]:
        """A and B such that E[exp(−∫x)] from each time to its maturity is exp(−A − Bx)."""
        pieces, loading = self.pieces(times, maturities)
        return floats(self.level.at(np.append(0.0, self.breaks)) @ pieces), loading

    def pieces(self, times: Array, maturities: Array) -> tuple[Array, Array]:
        """What a level of one between each two breaks adds to A, and B."""
        loading, integrals = np.zeros(len(maturities)), []
        for start, end in zip([*self.breaks[::-1], 0.0], [np.inf, *self.breaks[::-1]], strict=True):
            spans = np.maximum(np.minimum(maturities, end) - np.maximum(times, start), 0.0)
            loading, integral = riccati_step(float(self.speed.at(floats(start))), self.variance, spans, loading)
            integrals.append(integral)
        return floats(integrals[::-1]), loading

    def exponent(self, times: Array) -> Array:
        level, loading = self.bond_terms(0 * times, times)
        return level + loading * self.initial

    def forward_law(self, times: Array) -> ChiSquare:
        """Of x at each time, under the measure of the bond that matures then. For constant coefficients only."""
        loading = self.bond_terms(0 * times, times)[1]
        slope = np.maximum(1 - self.speed.values[0] * loading - self.variance * loading**2 / 2, 0.0)
        return ChiSquare(self.variance * loading / 4, self.level.values[0] * loading, self.initial * slope)

    def transitions(self, starts: Array, ends: Array) -> ChiSquare:
        """The risk-neutral law over steps that cross no break, from a state of one. `shifted` grows with the state."""
        middles, spans = (starts + ends) / 2, ends - starts
        speeds = self.speed.at(middles)
        decayed = decay_integral(speeds, spans)
        return ChiSquare(self.variance * decayed / 4, self.level.at(middles) * decayed, np.exp(-speeds * spans))

    @property
    def feller_ratio(self) -> float:
        """Zero is out of reach if this is at least one."""
        return float(2 * self.level.values.min() / self.variance)


@record(eq=False)
class SquareRootCurve(Curve):
    """That of r = the sum of constant factors, less `offset`."""

    factors: tuple[SquareRoot, ...]
    offset: float = 0.0

    def exponent(self, times: Array) -> Array:
        return floats(sum(factor.exponent(times) for factor in self.factors) - self.offset * times)

    def forward_rate(self, times: Array) -> Array:
        return floats(sum(factor.forward_law(times).mean for factor in self.factors) - self.offset)
