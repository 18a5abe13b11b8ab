"""A curve and option vols together: the default for a model that makes its own curve, which cannot tell it its vol."""

import numpy as np

from ratecli.calibration.targets import Comparison, Errors, Target
from ratecli.models.base import Model
from ratecli.numerics.arrays import Array


class CurveAndVols(Target):
    """The mean square of the zero-rate errors plus that of the normal-vol errors. Its `compare` is the curve's.

    `few_vols` stand in for all the `vols` while the search looks for the local minima.
    """

    objectives, quoted_as = ("yield+vol",), "yield+vol"

    def __init__(self, curve: Target, vols: Target, few_vols: Target) -> None:
        super().__init__(f"curve+{vols.name}", curve.layout, None)
        self._curve, self._vols, self._few_vols = curve, vols, few_vols
        self.unit, self.horizon = curve.unit, max(curve.horizon, vols.horizon)

    @property
    def parts(self) -> tuple[Target, ...]:
        return self._curve, self._vols

    @property
    def normal_vols(self) -> Array:
        """Weighted as their errors are."""
        return self._weighted([part.normal_vols for part in self.parts])

    def is_noisy(self, model: type[Model]) -> bool:
        return self._vols.is_noisy(model)

    def check_model(self, model: type[Model]) -> None:
        for part in self.parts:
            part.check_model(model)

    def compare(self, model: Model) -> Comparison:
        return self._curve.compare(model)

    def errors(self, model: Model) -> Errors:
        parts = [part.errors(model) for part in self.parts]
        return Errors(
            self._weighted([part.values for part in parts]),
            lambda other: self._weighted([part.change(other) for part in parts]),
        )

    def rough(self, model: type[Model]) -> Target:
        if self._few_vols is self._vols:
            return self
        return CurveAndVols(self._curve.rough(model), self._few_vols, self._few_vols)

    def rms_bp(self, cost: float) -> float:
        return float(np.sqrt(cost / 2))

    @staticmethod
    def _weighted(parts: list[Array]) -> Array:
        return np.concatenate([part / np.sqrt(len(part)) for part in parts])
