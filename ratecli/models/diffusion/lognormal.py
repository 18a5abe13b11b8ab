"""What the lognormal models share: the rate plus a shift is positive, so today's forward rates must be too."""

import math

import numpy as np

from ratecli.errors import InputError
from ratecli.market.curve import PillarCurve
from ratecli.models.diffusion.core import NormalState
from ratecli.models.parameters import Parameter, Shape
from ratecli.numerics.arrays import floats
from ratecli.units import PERCENT

SHIFT = Parameter("shift", "depth of the lowest rate below zero", PERCENT, 0.02, (0.0, 1.0), 0.005, default=0.0)


def lognormal_vol(name: str, meaning: str, shape: Shape = "number", start: float = 0.2) -> Parameter:
    return Parameter(name, meaning, PERCENT, start, (0.0, 3.0), 0.02, (0.0, 10.0), is_vol=True, shape=shape)


class Lognormal(NormalState):
    proportional = True

    @property
    def shift(self) -> float:
        return self.number("shift")

    def check_curve(self, horizon: float) -> None:
        self.check(horizon)

    def check(self, horizon: float) -> None:
        pillars = self.curve.times if isinstance(self.curve, PillarCurve) else floats([])
        times = np.append(np.linspace(0, horizon, 2000), pillars[pillars < horizon])
        forwards = self.curve.forward_rate(times)
        if (lowest := float(forwards.min())) + self.shift <= 0:
            # With less room than this, the vol that options ask for would be in the hundreds of percent.
            enough = math.ceil(2 - 100 * lowest)
            raise InputError(
                f"{self.name} keeps rates above {0.0 - self.shift:.2%}, and the curve's forward rate is {lowest:.2%} "
                f"at {times[forwards.argmin()]:.3g} years",
                f"Give a shift above {0.0 - lowest:.2%}, as in --param shift={enough}% (--fix in a calibration).",
            )
