"""A model with the shape of each parameter settled, and so a flat list of numbers.

Calibration and results deal in those numbers, the entries; a model sees step functions and arrays.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations, product
from typing import TypeAlias

import numpy as np

from ratecli.dates.schedule import Scheduler
from ratecli.dates.steps import Steps
from ratecli.errors import InputError, Place, unknown
from ratecli.market.curve import Curve
from ratecli.models.base import Model, Values
from ratecli.models.parameters import Parameter
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.step_function import StepFunction


@dataclass(frozen=True)
class Given:
    """A user's value for a parameter, or for one `entry` such as [5Y]. One number may stand for all entries."""

    parameter: Parameter
    value: float | Steps | Array
    place: Place
    entry: str = ""


@dataclass(frozen=True)
class StepTimes:
    """When each step ends, and its label."""

    labels: tuple[str, ...]
    times: Array


Entries: TypeAlias = dict[str, tuple[Parameter, tuple[int, ...]]]


@dataclass(frozen=True)
class Form:
    model_type: type[Model]
    step_times: Mapping[str, StepTimes] = field(default_factory=dict)
    factors: int = 1

    @classmethod
    def of(cls, model_type: type[Model], given: list[Given], scheduler: Scheduler) -> "Form":
        """The shapes that the given values have."""
        step_times = {}
        counts = [int(p.default or 1) for p in model_type.parameters if p.shape == "count"]
        sizes: list[tuple[int, Given]] = []
        for each in given:
            if isinstance(each.value, Steps):
                times = scheduler.times_of(each.value.ends, [each.place] * len(each.value.ends))
                if (np.diff(times, prepend=0.0) <= 0).any():
                    raise InputError(
                        f"the steps of {each.parameter.name} do not rise in time from today",
                        "Give the earliest first.",
                        each.place,
                    )
                step_times[each.parameter.name] = StepTimes(tuple(map(str, each.value.ends)), times)
            elif isinstance(each.value, np.ndarray) or each.parameter.shape == "count":
                sizes.append((len(each.value) if isinstance(each.value, np.ndarray) else int(each.value), each))
        for size, each in sizes:
            if size != sizes[0][0]:
                raise InputError(
                    f"{each.parameter.name} is for {size} factors, and {sizes[0][1].parameter.name} for {sizes[0][0]}",
                    "Give each list and matrix one entry, or row, per factor.",
                    each.place,
                )
        return cls(model_type, step_times, sizes[0][0] if sizes else max(counts, default=1))

    def with_steps(self, name: str, step_times: StepTimes) -> "Form":
        return replace(self, step_times={**self.step_times, name: step_times})

    @property
    def name(self) -> str:
        return self.model_type.name

    @cached_property
    def _entries(self) -> dict[str, Entries]:
        """By parameter, each entry's declaration and position."""
        return {p.name: self._entries_of(p) for p in self.model_type.parameters if p.shape != "count"}

    def _entries_of(self, parameter: Parameter) -> Entries:
        name, each = parameter.name, range(self.factors)
        if name in self.step_times:
            labels = [f"{name}[{label}]" for label in self.step_times[name].labels]
            return {label: (replace(parameter, name=label, scan=()), (n,)) for n, label in enumerate(labels)}
        positions: dict[str, list[tuple[int, ...]]] = {
            "list": [(i,) for i in each],
            "matrix": list(product(each, each)),
            "correlation": list(combinations(each, 2)),
        }
        if parameter.shape not in positions:
            return {name: (parameter, ())}
        entries = {}
        for position in positions[parameter.shape]:
            label = f"{name}[{','.join(str(i + 1) for i in position)}]"
            entries[label] = replace(self.model_type.entry(parameter, position, self.factors), name=label), position
        return entries

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(parameter for entries in self._entries.values() for parameter, _ in entries.values())

    def names(self, parameter: Parameter, entry: str, place: Place) -> list[str]:
        """The entries that a name stands for."""
        entries = self._entries.get(parameter.name, {})
        if not entry:
            return list(entries)
        wanted = f"{parameter.name}{entry}".replace(" ", "")
        if found := [name for name in entries if name.lower() == wanted.lower()]:
            return found
        raise unknown("entry", wanted, entries, place)

    def flatten(self, given: list[Given]) -> dict[str, float]:
        """Later values stand over earlier ones."""
        values = {}
        for each in given:
            names = self.names(each.parameter, each.entry, each.place)
            if isinstance(each.value, Steps) and len(each.value.values) != len(names):
                raise InputError(f"{each.parameter.name} is given with two sets of steps", "Keep one.", each.place)
            numbers = floats(each.value.values if isinstance(each.value, Steps) else each.value)
            for name in names:
                values[name] = float(numbers[self._entries[each.parameter.name][name][1]] if numbers.ndim else numbers)
        return values

    def with_defaults(self, values: Values) -> dict[str, float]:
        return {p.name: p.default for p in self.parameters if p.default is not None} | dict(values)

    def build(self, values: Values, curve: Curve | None = None) -> Model:
        return self.model_type({name: self._shaped(name, values) for name in self._entries}, curve)

    def saved(self, values: Values) -> dict[str, object]:
        """As the `parameters` of a market file."""
        saved: dict[str, object] = {}
        for name in self._entries:
            value = self._shaped(name, values)
            if isinstance(value, StepFunction):
                saved[name] = dict(zip(self.step_times[name].labels, value.values.tolist(), strict=True))
            else:
                saved[name] = floats(value).tolist()
        return saved

    def _shaped(self, name: str, values: Values) -> float | StepFunction | Array:
        entries = self._entries[name]
        if name in entries:
            return values[name]
        numbers = floats([values[entry] for entry in entries])
        if name in self.step_times:
            return StepFunction(self.step_times[name].times[:-1], numbers)
        shape = self.model_type.parameter(name, Place()).shape
        if shape != "correlation":
            return numbers if shape == "list" else numbers.reshape(self.factors, -1)
        upper = np.zeros((self.factors, self.factors))
        upper[np.triu_indices(self.factors, 1)] = numbers
        return floats(np.eye(self.factors) + upper + upper.T)
