"""A calibration as a bounded least-squares problem in well-scaled coordinates."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ratecli import progress
from ratecli.calibration.targets import Target
from ratecli.market.index import Index
from ratecli.models.base import Model, Values
from ratecli.models.layout import ParameterLayout
from ratecli.models.parameters import Parameter
from ratecli.numerics.arrays import Array, floats
from ratecli.records import record

# Residuals are handed to the optimiser in basis points.
RESIDUAL_SCALE = 1e4
_STEP, _STEP_OVER_NOISE = 1e-7, 1e-4
_LARGEST_COST = 1e200
# Keeps the log of an entry finite at zero.
_LOG_OFFSET = 1e-3


@record
class Unknown:
    """A parameter to be fitted. Its coordinate is its value in units of its resolution.

    A vol fitted to a curve is `squared`: the curve is linear in the variance, and blind to the vol at zero.
    """

    parameter: Parameter
    start: float
    low: float
    high: float
    squared: bool
    # The curve has raised its lower bound.
    is_floored: bool = False

    @property
    def name(self) -> str:
        return self.parameter.name

    @property
    def typical(self) -> float | None:
        """Vols and mean reversions have a typical value to propose; levels do not."""
        has_one = self.parameter.is_vol or self.parameter.scan
        return min(max(self.parameter.start, self.low), self.high) if has_one else None

    @property
    def fix_example(self) -> str:
        return f"--fix {self.name}={'VALUE' if self.typical is None else self.parameter.show(self.typical)}"

    def coordinate(self, value: float) -> float:
        if self.squared:
            return (value / self.parameter.start) ** 2
        return value / self.parameter.resolution

    def value_per_coordinate(self, coordinate: float) -> float:
        return self.value(coordinate) / (2 * max(coordinate, 1e-100)) if self.squared else self.parameter.resolution

    def value(self, coordinate: float) -> float:
        if coordinate <= self.coordinate(self.low):
            return self.low
        if coordinate >= self.coordinate(self.high):
            return self.high
        if self.squared:
            return float(np.sqrt(coordinate)) * self.parameter.start
        return float(coordinate) * self.parameter.resolution


def hold_first(unknowns: Sequence[Unknown]) -> list[Unknown]:
    """In the order in which a user would give up fitting them: a vol that only a curve sees, then mean reversions."""
    return sorted(unknowns, key=lambda unknown: (not unknown.squared, not unknown.parameter.scan))


@record
class Penalty:
    """Residuals beside the quotes', in the same units: `matrix` times the logs of the named entries."""

    names: tuple[str, ...]
    matrix: Array

    def residuals(self, values: Values) -> Array:
        return self.matrix @ np.log((floats([values[name] for name in self.names]) + _LOG_OFFSET) / (1 + _LOG_OFFSET))

    def slopes(self, name: str, values: Values) -> Array:
        if name not in self.names:
            return np.zeros(len(self.matrix))
        return self.matrix[:, self.names.index(name)] / (values[name] + _LOG_OFFSET)


@record
class Problem:
    layout: ParameterLayout
    index: Index
    target: Target
    held: Values
    unknowns: Sequence[Unknown]
    penalty: Penalty | None = None

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        return floats([u.coordinate(u.low) for u in self.unknowns]), floats(
            [u.coordinate(u.high) for u in self.unknowns]
        )

    def point(self, values: Values) -> Array:
        return floats([unknown.coordinate(values[unknown.name]) for unknown in self.unknowns])

    def values(self, point: Array) -> Values:
        free = {u.name: u.value(x) for u, x in zip(self.unknowns, point.tolist(), strict=True)}
        return self.layout.model_type.nearest_valid({**self.held, **free}, free)

    def model(self, values: Values) -> Model:
        return self.layout.build(values, self.index)

    def holding(self, name: str, value: float) -> "Problem":
        others = [unknown for unknown in self.unknowns if unknown.name != name]
        return replace(self, held={**self.held, name: value}, unknowns=others)

    def above_floors(self, keep: Collection[str] = ()) -> "Problem":
        """With the lower bounds that the curve sets. The starts move up too, but for those to `keep`."""
        lowest = self.model({**self.held, **{unknown.name: unknown.low for unknown in self.unknowns}})
        floors = lowest.curve_floors(self.target.horizon)

        def raised(unknown: Unknown) -> Unknown:
            low = floors.get(unknown.name, unknown.low)
            start = unknown.start if unknown.name in keep else max(unknown.start, low)
            return (
                replace(unknown, low=low, start=start, is_floored=low > unknown.low) if low < unknown.high else unknown
            )

        return replace(self, unknowns=list(map(raised, self.unknowns))) if floors else self

    def penalty_cost(self, values: Values) -> float:
        """The part of a cost that is no error in a quote."""
        return float((self.penalty.residuals(values) ** 2).sum()) if self.penalty else 0.0

    def ordered(self, values: Values) -> Values:
        """In the model's own order of its factors, unless that would undo what the user held or bounded."""
        ordered = self.layout.model_type.ordered(values)
        keeps_held = all(ordered[name] == value for name, value in self.held.items())
        return ordered if keeps_held and all(u.low <= ordered[u.name] <= u.high for u in self.unknowns) else values

    def roughly(self) -> "Problem":
        return replace(self, target=self.target.rough(self.layout.model_type))

    def at(self, point: Array) -> "Trial":
        return Trial(self, point)


class Trial:
    """The residuals at a point: the target's, and then any penalty's.

    They are infinite where the model overflows, which tells a search to step back.
    """

    def __init__(self, problem: Problem, point: Array) -> None:
        progress.report(f"fitting {problem.layout.name}")
        self._problem, self.point = problem, point
        self.values = problem.values(point)
        with np.errstate(all="ignore"):
            self._errors = problem.target.errors(problem.model(self.values))
            self.residuals = self._errors.values * RESIDUAL_SCALE
            if problem.penalty:
                self.residuals = np.append(self.residuals, problem.penalty.residuals(self.values))
            self.cost = float(self.residuals @ self.residuals)
        if not self.cost < _LARGEST_COST:
            self.residuals, self.cost = np.full(len(self.residuals), np.inf), np.inf

    @cached_property
    def jacobian(self) -> Array:
        penalty, unknowns = self._problem.penalty, self._problem.unknowns
        if penalty is None:
            return self.target_jacobian
        columns = [
            penalty.slopes(u.name, self.values) * u.value_per_coordinate(x)
            for u, x in zip(unknowns, self.point, strict=True)
        ]
        return np.vstack([self.target_jacobian, floats(columns).reshape(-1, len(penalty.matrix)).T])

    @cached_property
    def target_jacobian(self) -> Array:
        """Where no slope is known, by forward differences, stepping away from the nearer bound."""
        problem = self._problem
        low, high = problem.bounds
        relative_step = _STEP_OVER_NOISE if problem.target.is_noisy(problem.layout.model_type) else _STEP
        columns = np.zeros((len(self._errors.values), len(self.point)))
        with np.errstate(all="ignore"):
            known = {
                entry: slopes
                for name, each in self._errors.slopes().items()
                for entry, slopes in zip(problem.layout.entry_names(name), each.T, strict=True)
            }
            for column, (x, unknown) in enumerate(zip(self.point.tolist(), problem.unknowns, strict=True)):
                # A vol at zero has no slope, and only a step shows the way off it.
                if unknown.name in known and x > 0:
                    columns[:, column] = known[unknown.name] * (RESIDUAL_SCALE * unknown.value_per_coordinate(x))
                    continue
                room = high[column] - x if high[column] - x >= x - low[column] else low[column] - x
                step = math.copysign(min(relative_step * max(1.0, abs(x)), abs(room)), room)
                moved = problem.model(problem.values(self.point + step * (np.arange(len(low)) == column)))
                columns[:, column] = self._errors.change(moved) * (RESIDUAL_SCALE / step)
        columns[~np.isfinite(columns)] = 0.0
        return columns
