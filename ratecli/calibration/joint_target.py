"""Swaptions and caps together, each quote with the same weight."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from ratecli.calibration.option_target import OptionTarget
from ratecli.calibration.targets import Comparison, Errors, Layout, Target
from ratecli.models.base import Model
from ratecli.models.layout import StepTimes
from ratecli.numerics.arrays import Array


class JointTarget(Target):
    objectives, quoted_as, unit = OptionTarget.objectives, OptionTarget.quoted_as, OptionTarget.unit

    def __init__(self, swaptions: Target, caps: Target) -> None:
        one, other = swaptions.layout, caps.layout
        layout = Layout(
            [*one.labels, *other.labels],
            one.expiries,
            "expiry or maturity",
            [*one.rows, *other.rows],
            [*one.positions, *other.positions],
            "tenor",
            [*(label.partition("x")[2] for label in one.labels), *(f"cap {strike}" for strike in other.columns)],
        )
        super().__init__("swaptions+caps", layout, swaptions.objective)
        self._parts, self.horizon = (swaptions, caps), max(swaptions.horizon, caps.horizon)

    @property
    def normal_vols(self) -> Array:
        return np.concatenate([part.normal_vols for part in self._parts])

    def compare(self, model: Model) -> Comparison:
        return _joined([part.compare(model) for part in self._parts])

    def errors(self, model: Model) -> Errors:
        parts = [part.errors(model) for part in self._parts]
        values = np.concatenate([part.values for part in parts])

        def slopes() -> dict[str, Array]:
            one, other = (part.slopes() for part in parts)
            return {name: np.vstack([one[name], other[name]]) for name in one if name in other}

        return Errors(values, lambda other: np.concatenate([part.change(other) for part in parts]), slopes)

    def is_noisy(self, model: type[Model]) -> bool:
        return any(part.is_noisy(model) for part in self._parts)

    def check_model(self, model: type[Model]) -> None:
        for part in self._parts:
            part.check_model(model)

    def rough(self, model: type[Model]) -> Target:
        swaptions, caps = (part.rough(model) for part in self._parts)
        return self if (swaptions, caps) == self._parts else JointTarget(swaptions, caps)

    def anchor(self) -> tuple[Target, StepTimes] | None:
        return self._parts[1].anchor()

    def simulated(self, model: Model) -> tuple[Comparison, Array] | None:
        found = [part.simulated(model) for part in self._parts]
        if not any(found):
            return None
        parts = [
            each or (part.compare(model), np.zeros(len(part.labels)))
            for each, part in zip(found, self._parts, strict=True)
        ]
        return _joined([fit for fit, _ in parts]), np.concatenate([errors for _, errors in parts])


def _joined(parts: Sequence[Comparison]) -> Comparison:
    return Comparison(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Comparison)))
