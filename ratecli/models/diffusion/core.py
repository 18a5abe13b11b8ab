"""A short rate that is a function of one diffusing state, and of a level that is fitted to the curve.

The rate is level(t) + shape(t, x), or in a `proportional` model level(t)·shape(t, x) − shift.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np

from ratecli.models.base import Model
from ratecli.models.gaussian.hull_white import HullWhite
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.step_function import StepFunction

_REACH = 6.5


class Diffusion(Model, ABC):
    """Times are columns and states rows, so that results are (times, states) or broadcast to it."""

    proportional: ClassVar[bool] = False

    @property
    def initial(self) -> float:
        return 0.0

    @property
    def shift(self) -> float:
        return 0.0

    @property
    @abstractmethod
    def breaks(self) -> Array:
        """The times at which a parameter jumps."""

    @abstractmethod
    def drift(self, times: Array, states: Array) -> Array: ...

    @abstractmethod
    def variance(self, times: Array, states: Array) -> Array:
        """Per year."""

    @abstractmethod
    def shape(self, times: Array, states: Array) -> Array: ...

    @abstractmethod
    def extent(self, times: Array) -> tuple[Array, Array, Array]:
        """At each time: the lowest and the highest state that matter, and how far the state has typically moved."""

    def rates(self, levels: Array, shapes: Array) -> Array:
        return levels * shapes - self.shift if self.proportional else levels + shapes


class NormalState(Diffusion):
    """dx = −κx dt + σ dW from zero, which is Hull and White's state without its drift."""

    family = "normal-state"

    @property
    def reversion(self) -> StepFunction:
        return self.steps("kappa")

    @property
    def state_vol(self) -> StepFunction:
        return self.steps("sigma")

    @cached_property
    def state(self) -> HullWhite:
        return HullWhite({"kappa": self.reversion, "sigma": self.state_vol})

    @cached_property
    def breaks(self) -> Array:
        return np.union1d(self.reversion.breaks, self.steps("sigma").breaks)

    def drift(self, times: Array, states: Array) -> Array:
        return -self.reversion.at(times) * states

    def variance(self, times: Array, states: Array) -> Array:
        return self.state_vol.at(times) ** 2

    def extent(self, times: Array) -> tuple[Array, Array, Array]:
        deviations = floats(np.sqrt(self.state.covariance(times)[:, 0, 0]) + 1e-9)
        return -_REACH * deviations, _REACH * deviations, deviations
