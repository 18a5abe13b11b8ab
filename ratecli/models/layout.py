"""A model with the shape of each parameter settled, and so a flat list of numbers.

Calibration and results deal in those numbers, the entries; a model sees step functions and arrays.
"""

from collections.abc import Mapping
from dataclasses import field, replace
from functools import cached_property
from itertools import combinations, product
from typing import TypeAlias

import numpy as np

from ratecli.dates.scheduler import Scheduler
from ratecli.dates.tenor import Point, Tenor
from ratecli.errors import NOWHERE, InputError, Place, unknown
from ratecli.market.index import Index
from ratecli.models.base import Model, Values
from ratecli.models.parameters import Parameter, Shape
from ratecli.models.saved_fit import SavedFit
from ratecli.numerics.arrays import SAME_TIME, Array, floats
from ratecli.numerics.step_function import StepFunction
from ratecli.records import record

RISK_NEUTRAL, REAL_WORLD = MEASURES = ("risk-neutral", "real-world")


@record
class Given:
    """A user's value for a parameter, or for one `entry` such as [5Y]. One number may stand for all entries.

    With `ends`, the value has a row for each step.
    """

    parameter: Parameter
    value: Array
    place: Place
    entry: str = ""
    ends: tuple[Point, ...] = ()

    @property
    def factors(self) -> int | None:
        """How many it is for, if it says."""
        if self.parameter.shape == "count":
            return int(self.value)
        return self.value.shape[-1] if self.value.ndim > bool(self.ends) else None


@record
class ModelSpec:
    """A model by name, with those of its parameters that are known."""

    model_type: type[Model]
    given: list[Given]
    measure: str = RISK_NEUTRAL
    fit: SavedFit | None = None


@record
class StepTimes:
    """When each step ends, and its label."""

    labels: tuple[str, ...]
    times: Array


Entries: TypeAlias = dict[str, tuple[Parameter, tuple[int, ...]]]


@record
class ParameterLayout:
    model_type: type[Model]
    step_times: Mapping[str, StepTimes] = field(default_factory=dict)
    factors: int = 1
    left_out: frozenset[str] = frozenset()

    @classmethod
    def of(cls, model_type: type[Model], given: list[Given], scheduler: Scheduler) -> "ParameterLayout":
        """The shapes that the given values have."""
        step_times = {each.parameter.name: _step_times(each, scheduler) for each in given if each.ends}
        sized = [each for each in given if each.factors]
        for each in sized:
            if each.factors != sized[0].factors:
                raise InputError(
                    f"{each.parameter.name} is for {each.factors} factors, "
                    f"and {sized[0].parameter.name} for {sized[0].factors}",
                    "Give each list and matrix one entry, or row, per factor.",
                    each.place,
                )
        counts = [each.factors for each in sized] + [p.default for p in model_type.parameters if p.shape == "count"]
        factors = int(next(filter(None, counts), 1))
        left_out = model_type.left_out({each.parameter.name for each in given}, factors)
        for each in given:
            if each.parameter.name in left_out:
                kept = ", ".join(p.name for p in model_type.parameters if p.name not in left_out)
                raise InputError(
                    f"{each.parameter.name} plays no part in this form of {model_type.name}, which has {kept}",
                    f"Leave it out; see `ratecli models {model_type.name}`.",
                    each.place,
                )
        return cls(model_type, step_times, factors, left_out)

    def with_steps(self, name: str, step_times: StepTimes) -> "ParameterLayout":
        return replace(self, step_times={**self.step_times, name: step_times})

    @property
    def name(self) -> str:
        return self.model_type.name

    @cached_property
    def _entries(self) -> dict[str, Entries]:
        """By parameter, each entry's declaration and position."""
        kept = (p for p in self.model_type.parameters if p.shape != "count" and p.name not in self.left_out)
        return {p.name: self._entries_of(p) for p in kept}

    def _entries_of(self, parameter: Parameter) -> Entries:
        each, steps = range(self.factors), self.step_times.get(parameter.name)
        by_shape: dict[str, list[tuple[int, ...]]] = {
            "list": [(i,) for i in each],
            "matrix": list(product(each, each)),
            "correlation": list(combinations(each, 2)),
        }
        entries = {}
        for step, position in product(
            range(len(steps.labels)) if steps else [None],
            by_shape.get("list" if parameter.per_factor else parameter.shape, [()]),
        ):
            entry = self.model_type.entry(parameter, position, self.factors) if position else parameter
            words = [str(i + 1) for i in position if self.factors > 1 or not parameter.per_factor]
            if steps and step is not None:
                entry, words, position = replace(entry, scan=()), [steps.labels[step], *words], (step, *position)
            label = f"{parameter.name}[{','.join(words)}]" if words else parameter.name
            entries[label] = replace(entry, name=label), position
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
            if each.ends and len(each.ends) != len(self.step_times[each.parameter.name].labels):
                raise InputError(f"{each.parameter.name} is given with two sets of steps", "Keep one.", each.place)
            axes = each.value.ndim
            for name in names:
                position = self._entries[each.parameter.name][name][1]
                values[name] = float(each.value[position[:axes] if each.ends else position[len(position) - axes :]])
        return values

    def with_defaults(self, values: Values) -> dict[str, float]:
        return {p.name: p.default for p in self.parameters if p.default is not None} | dict(values)

    def build(self, values: Values, index: Index | None = None) -> Model:
        return self.model_type({name: self._shaped(name, values) for name in self._entries}, index)

    def saved(self, values: Values) -> dict[str, object]:
        """As the `parameters` of a market file."""
        saved: dict[str, object] = {}
        for name in self._entries:
            parameter, numbers = self.model_type.parameter(name, NOWHERE), self._numbers(name, values)
            plain = (numbers[..., 0] if parameter.per_factor and self.factors == 1 else numbers).tolist()
            steps = self.step_times.get(name)
            saved[name] = dict(zip(steps.labels, plain, strict=True)) if steps else plain
            if parameter.shape == "whole":
                saved[name] = round(plain)
        return saved

    def _shaped(self, name: str, values: Values) -> float | StepFunction | Array:
        if not self._shapes[name][1]:
            return values[name]
        numbers, steps = self._numbers(name, values), self.step_times.get(name)
        if steps is None:
            return numbers
        is_table = self._shapes[name][0] == "table"
        return np.column_stack([steps.times, numbers]) if is_table else StepFunction(steps.times[:-1], numbers)

    @cached_property
    def _shapes(self) -> dict[str, tuple[Shape, list[int]]]:
        """By parameter: its kind, and an axis for its steps, if it has any, and those for its factors."""
        lasts = {
            name: max((position for _, position in entries.values()), default=(0, 0))
            for name, entries in self._entries.items()
        }
        return {
            p.name: (p.shape, [i + 1 for i in lasts[p.name]]) for p in self.model_type.parameters if p.name in lasts
        }

    def _numbers(self, name: str, values: Values) -> Array:
        numbers, (kind, sizes) = floats([values[entry] for entry in self._entries[name]]), self._shapes[name]
        if kind != "correlation":
            return numbers.reshape(sizes)
        upper = np.zeros((self.factors, self.factors))
        upper[np.triu_indices(self.factors, 1)] = numbers
        return floats(np.eye(self.factors) + upper + upper.T)

    def entry_names(self, name: str) -> list[str]:
        return list(self._entries[name])


def _step_times(given: Given, scheduler: Scheduler) -> StepTimes:
    times = scheduler.times_of(given.ends, [given.place] * len(given.ends))
    is_table = given.parameter.shape == "table"
    if is_table:
        # A table's tenors are lengths of time, which no calendar moves.
        times = floats(
            [end.years if isinstance(end, Tenor) else time for end, time in zip(given.ends, times, strict=True)]
        )
    if (np.diff(times, prepend=-SAME_TIME if is_table else 0.0) <= 0).any():
        raise InputError(
            f"the steps of {given.parameter.name} do not rise in time from today",
            "Give the earliest first.",
            given.place,
        )
    return StepTimes(tuple(map(str, given.ends)), times)
