"""The square-root family: r is a sum of independent factors, plus whatever function of time gives the curve."""

import math
from abc import ABC, abstractmethod

import numpy as np

from ratecli.models.base import Model
from ratecli.models.diffusion.core import Diffusion
from ratecli.models.parameters import Parameter, mean_reversion
from ratecli.models.square_root.factor import SquareRoot
from ratecli.numerics.arrays import Array, floats
from ratecli.units import DECIMAL

SPEED = mean_reversion("kappa", lowest=1e-4, scan=tuple(np.geomspace(0.003, 10, 12)), start=0.2)
ROOT_VOL = Parameter("sigma", "vol per root of the rate", DECIMAL, 0.05, (0.0, 3.0), 0.005, (0, math.inf), is_vol=True)


class SquareRootModel(Model, ABC):
    family = "square-roots"

    @property
    @abstractmethod
    def roots(self) -> tuple[SquareRoot, ...]: ...

    def notes(self) -> list[str]:
        names = ["the factor"] if len(self.roots) == 1 else ["the first factor", "the second factor"]
        return [
            f"Feller's condition {'holds' if root.feller_ratio >= 1 else 'fails'}: twice the drift at zero is "
            f"{root.feller_ratio:.3g} times sigma squared, so {name} "
            + ("never reaches zero." if root.feller_ratio >= 1 else "can touch zero. Prices allow for that.")
            for name, root in zip(names, self.roots, strict=True)
        ]


class OneSquareRoot(SquareRootModel, Diffusion):
    family = "square-root"

    @property
    def initial(self) -> float:
        return self.roots[0].initial

    @property
    def breaks(self) -> Array:
        return self.roots[0].breaks

    def drift(self, times: Array, states: Array) -> Array:
        return self.roots[0].level.at(times) - self.roots[0].speed.at(times) * states

    def variance(self, times: Array, states: Array) -> Array:
        return self.roots[0].variance.at(times) * states

    def shape(self, times: Array, states: Array) -> Array:
        return states - self.initial

    def extent(self, times: Array) -> tuple[Array, Array, Array]:
        root, ends = self.roots[0], np.union1d(times, self.breaks[self.breaks < times[-1]])
        starts = np.append(0.0, ends[:-1])
        steps = root.transitions(starts, ends)
        mean, variance, scale, moments = root.initial, 0.0, 0.0, []
        for step_scale, central, decay in zip(steps.scale, steps.central, steps.shifted, strict=True):
            variance = variance * decay**2 + 2 * step_scale * (central + 2 * mean * decay)
            mean, scale = central + mean * decay, step_scale + scale * decay
            moments.append((mean, math.sqrt(variance), scale))
        means, deviations, scales = floats(moments)[ends.searchsorted(times)].T
        # The upper tail falls only as exp(−x/(2·scale)).
        highest = means + 6 * deviations + 24 * scales + 1e-9
        # Where Feller's condition fails, most paths lie far nearer to zero than one deviation.
        moves = np.minimum(deviations + np.abs(means - root.initial), means / 4 + 1e-3 * deviations) + 1e-9
        return np.maximum(means - 6.5 * deviations, 0.0), highest, moves
