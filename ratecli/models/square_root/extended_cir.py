"""Hull and White's extended CIR (1990): dr = (φ(t) − κr)dt + σ√r dW, with φ(t) ≥ 0 fitted to the curve.

No such model follows a forward rate that jumps, as interpolated ones do. So a stepwise φ is fitted by least
squares, and the little that is left is added to the rate as a function of time. That part of the rate has no
vol, so options differ slightly from those under a continuous φ; `with_finer_level` shows by how much.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ratecli.errors import InputError
from ratecli.market.curve import PillarCurve
from ratecli.models.base import Values
from ratecli.models.parameters import mean_reversion
from ratecli.models.square_root.core import ROOT_VOL, OneSquareRoot
from ratecli.models.square_root.factor import LEAST_VARIANCE, SquareRoot
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.step_function import StepFunction

_KNOTS = floats([0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 50])
_POINTS_PER_STEP = 4
_FINER = 16
# How far the ban on a negative level may keep a zero rate from where it would be.
_TOLERANCE = 2e-4
_SPEEDS_TO_PROPOSE = (0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.14, 0.2, 0.3, 0.5, 0.7, 1.0, 2.0)


class ExtendedCir(OneSquareRoot):
    name = "extended-cir"
    summary = (
        "CIR with a level that follows the curve. Rates stay above zero, to within the jumps of its forward rates."
    )
    flaws = (
        "A curve that is negative, or falls faster than kappa pulls it, cannot be fitted. No closed forms for options."
    )
    equation = "dr = (phi(t) - kappa r) dt + sigma sqrt(r) dW"
    family = "square-root-in-steps"
    sees_whole_curve = True
    parameters = (
        mean_reversion("kappa", lowest=-0.2, scan=(0.0, 0.1, 1.0), start=0.2, shape="steps"),
        replace(ROOT_VOL, shape="steps"),
    )

    @cached_property
    def roots(self) -> tuple[SquareRoot, ...]:
        from scipy.optimize import nnls

        times = _split(self._knots, _POINTS_PER_STEP)
        found = nnls(self._design(times), self.curve.zero_rate(times), maxiter=100 * len(times))[0]
        return (self._root(float(found[0]), found[1:]),)

    def with_finer_level(self) -> "ExtendedCir":
        """The same model with φ in far shorter steps, to stand for a continuous one."""
        return _FinerExtendedCir(self._shaped, self.index)

    @cached_property
    def _pillars(self) -> Array:
        return self.curve.times if isinstance(self.curve, PillarCurve) else _KNOTS

    @cached_property
    def _knots(self) -> Array:
        return _KNOTS[: _KNOTS.searchsorted(self._pillars[-1] - 0.1) + 1]

    def _root(self, initial: float, levels: Array) -> SquareRoot:
        sigma = self.steps("sigma")
        variance = StepFunction(sigma.breaks, np.maximum(sigma.values**2, LEAST_VARIANCE))
        return SquareRoot(initial, self.steps("kappa"), StepFunction(self._knots[:-1], levels), variance)

    def _design(self, times: Array) -> Array:
        """What today's rate and each step of the level add to the zero rates."""
        root = self._root(0.0, 0 * self._knots)
        pieces, loading = root.pieces(0 * times, times)
        firsts = np.append(0.0, root.breaks).searchsorted(np.append(0.0, root.level.breaks))
        return floats(np.vstack([loading, np.add.reduceat(pieces, firsts)]) / times).T

    def _worst(self, horizon: float) -> tuple[float, float]:
        """How far, and at which pillar, the ban on negative levels moves a zero rate; within a year, a bond."""
        from scipy.optimize import nnls

        times = self._pillars[: self._pillars.searchsorted(horizon) + 1]
        weights = np.minimum(times, 1.0)
        design, zeros = self._design(times) * weights[:, None], self.curve.zero_rate(times) * weights
        lost = np.abs(design @ (nnls(design, zeros, maxiter=1000)[0] - np.linalg.lstsq(design, zeros)[0]))
        return float(lost.max()), float(times[lost.argmax()])

    def least_values(self, horizon: float) -> Values:
        others = (ExtendedCir({**self._shaped, "kappa": speed}, self.index) for speed in _SPEEDS_TO_PROPOSE)
        able = (other for other in others if other._worst(horizon)[0] < _TOLERANCE / 2)
        return next(({"kappa": other.number("kappa")} for other in able), {})

    def check_curve(self, horizon: float) -> None:
        if not self.least_values(horizon):
            self.check(horizon)

    def check(self, horizon: float) -> None:
        lost, time = self._worst(horizon)
        if lost > _TOLERANCE:
            able = self.least_values(horizon).get("kappa")
            raise InputError(
                f"the curve needs a negative level phi(t), which {self.name} cannot have: its forward rates are below "
                f"zero, or fall faster than kappa pulls them. The pillar at {time:.3g} years is missed by "
                f"{lost * 1e4:.1f}bp",
                "Use cirpp, which fits any curve" + (f", or hold kappa at {able:g}." if able else "."),
            )


class _FinerExtendedCir(ExtendedCir):
    @cached_property
    def _knots(self) -> Array:
        return _split(super()._knots, _FINER)


def _split(ends: Array, parts: int) -> Array:
    """The ends of the steps that come of cutting each step from today into equal parts."""
    shares = np.arange(1, parts * len(ends) + 1) / parts
    return floats(np.interp(shares, np.arange(len(ends) + 1), np.append(0.0, ends)))
