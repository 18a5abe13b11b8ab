"""A one-factor model on a grid of times and states, fitted to its curve by forward induction.

A step is Crank–Nicolson's, with the discounting between its explicit and its implicit half. The fit then needs
no solve of its own, and rolling back is the exact transpose of rolling forward, so the grid reprices the curve.
Nodes crowd around today's state and steps around today, so that short expiries are as accurate as long ones.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dgtsv

from ratecli import progress
from ratecli.engines.monte_carlo.paths import distinct_times
from ratecli.models.diffusion.core import Diffusion
from ratecli.numerics.arrays import SAME_TIME, Array, Integers, floats
from ratecli.numerics.stencils import interpolation_weights
from ratecli.products.flows import Flows

_STEPS_PER_YEAR, _EARLY_STEPS = 3, 4
_NODES_PER_UNIT = 5.5
_SOONEST = 1 / 365
_NEWTON_STEPS = 60


class Chain:
    """The `times` are all on it. `first` is the earliest that needs resolving. Errors fall as 1/refinement²."""

    def __init__(self, model: Diffusion, times: Array, first: float, refinement: int, in_time: int = 0) -> None:
        self.model = model
        events = distinct_times(
            np.append(times, [*model.breaks[model.breaks < times.max()], max(times.max(), _SOONEST)])
        )
        first = min(max(first, _SOONEST), events[-1])
        self.times = _with_steps(events, first, in_time or refinement)
        self.nodes, self._today = _nodes(model, first, events[-1], refinement)
        self._lengths, middles = np.diff(self.times), (self.times[1:] + self.times[:-1])[:, None] / 2
        # The coefficients change only at the model's breaks.
        self.pieces = model.breaks.searchsorted(middles[:, 0])
        _, firsts, which = np.unique(self.pieces, return_index=True, return_inverse=True)
        generators = [_generator(model, middles[first], self.nodes) for first in firsts]
        lower, middle, upper, corner = (floats(band)[which] for band in zip(*generators, strict=True))
        halves = self._lengths[:, None] / 2
        self._explicit, self._implicit = _halves(halves * lower, halves * middle, halves * upper, halves[:, 0] * corner)
        self.levels, self.discounts, self.state_prices = self._fitted(middles)

    def steps(self, times: Array) -> Integers:
        return self.times.searchsorted(times - 2 * SAME_TIME)

    def today(self, derivative: int = 0) -> Array:
        """The weights that give a function's value at today's state, or its slope per node."""
        return interpolation_weights(len(self.nodes), self._today, derivative)

    def back(self, step: int, values: Array, power: int = 1) -> Array:
        """Values at this step from those at the next: (rows, nodes). Discounts are raised to the `power`."""
        return self.implicit_back(step, self.explicit_back(step, values, power))

    def explicit_back(self, step: int, values: Array, power: int = 1) -> Array:
        """The later half of a step back, and its discounting."""
        below, on, above, corner = self._explicit[step]
        moved = values * on
        moved[:, 1:] += values[:, :-1] * below
        moved[:, :-1] += values[:, 1:] * above
        if corner:
            moved[:, 0] += corner * values[:, 2]
        moved *= self.discounts[step] if power == 1 else self.discounts[step] ** power
        return moved

    def implicit_back(self, step: int, values: Array) -> Array:
        """The earlier half of a step back. It overwrites the `values`."""
        below, on, above, share = self._implicit[step]
        if share:
            values[:, 0] -= share * values[:, 1]
        solved: Array = dgtsv(below, on, above, values.T, 0, 0, 0, 1)[3].T
        return solved

    def forward(self, step: int, weights: Array) -> Array:
        """Probabilities at the next step from those at this."""
        return self.explicit_forward(step, self.implicit_forward(step, weights))

    def implicit_forward(self, step: int, weights: Array) -> Array:
        """The earlier half of a step forward, for one row of weights or several."""
        below, on, above, share = self._implicit[step]
        solved: Array = dgtsv(above, on, below, weights.T)[3]
        if share:
            solved[1] -= share * solved[0]
        return solved.T

    def explicit_forward(self, step: int, weights: Array) -> Array:
        """The later half of a step forward."""
        below, on, above, corner = self._explicit[step]
        moved = weights * on
        moved[..., :-1] += weights[..., 1:] * below
        moved[..., 1:] += weights[..., :-1] * above
        if corner:
            moved[..., 2] += weights[..., 0] * corner
        return moved

    @cached_property
    def probabilities(self) -> Array:
        """Risk-neutral: (times, nodes)."""
        found = [self.today()]
        for step in range(len(self._lengths)):
            found.append(self.forward(step, found[-1]))
        return floats(found)

    def worth(self, times: Array, flows: Flows, power: int = 1) -> Array:
        """Each row of flows, at its own time: (rows, nodes). Amounts may be (flows, nodes)."""
        due, paid = self.steps(times), self.steps(flows.times)
        paid, last = np.maximum(paid, due[flows.owner]), np.full(len(times), -1)
        np.maximum.at(last, flows.owner, paid)
        values, order = np.zeros((len(times), len(self.nodes))), np.argsort(paid, kind="stable")
        edges = paid[order].searchsorted(np.arange(len(self.times) + 1))
        for step in range(last.max(initial=-1), due.min(initial=len(self.times)) - 1, -1):
            progress.report("rolling back the grid")
            if len(alive := np.flatnonzero((due <= step) & (step < last))):
                values[alive] = self.back(step, values[alive], power)
            if len(now := order[edges[step] : edges[step + 1]]):
                np.add.at(values, flows.owner[now], flows.amounts[now].reshape(len(now), -1))
        return values

    def bonds(self, times: Array, maturities: Array, power: int = 1) -> Array:
        return self.worth(times, Flows(np.arange(len(times)), maturities, np.ones(len(times))), power)

    def _fitted(self, middles: Array) -> tuple[Array, Array, Array]:
        model, count = self.model, len(self._lengths)
        bonds, shapes = model.curve.discount(self.times), model.shape(middles, self.nodes) * self._lengths[:, None]
        levels, discounts, prices = np.empty(count), np.empty_like(shapes), np.empty((count + 1, len(self.nodes)))
        prices[0], guess = self.today(), 1.0
        for step, length in enumerate(self._lengths.tolist()):
            reached = self.implicit_forward(step, prices[step])
            if model.proportional:
                lift = math.exp(model.shift * length)
                # Over the forward rate, the level changes little from one step to the next.
                wanted = bonds[step + 1] / lift
                forward = np.log(bonds[step] / wanted) / length
                levels[step], falls = fit_proportion(reached, shapes[step], wanted, guess * forward)
                discounts[step], guess = lift * falls, levels[step] / forward
            else:
                falls = np.exp(-shapes[step])
                factor = bonds[step + 1] / (reached @ falls)
                levels[step], discounts[step] = -np.log(factor) / length, falls * factor
            prices[step + 1] = self.explicit_forward(step, reached * discounts[step])
        return levels, discounts, prices


def fit_proportion(prices: Array, shapes: Array, wanted: float, guess: float) -> tuple[float, Array]:
    """The u at which prices·exp(−u·shapes) sums to `wanted`, and those factors. Not a number if there is none."""
    level, weighted = guess if guess > 0 else math.nan, prices * shapes
    for _ in range(_NEWTON_STEPS):
        falls = np.exp(-level * shapes)
        miss = float(prices @ falls) - wanted
        if not abs(miss) > 1e-14 * wanted:
            return level, falls
        level *= min(max(1 + miss / (level * float(weighted @ falls or math.nan)), 0.1), 10.0)
    return (level, falls) if abs(miss) < 1e-10 * wanted else (math.nan, falls * math.nan)


# Below, on and above the diagonal; and the first row's third entry.
_Bands = tuple[Array, Array, Array, float]


def _halves(lower: Array, middle: Array, upper: Array, corner: Array) -> tuple[list[_Bands], list[_Bands]]:
    """For each step, the bands of one plus its matrix, and those of one less it.

    The latter have, in place of the corner, the share of the second row that was taken from the first to clear it.
    """
    below, on, above = -lower, 1 - middle, -upper
    share = corner / np.where(corner == 0, 1.0, upper[:, 1])
    on[:, 0] -= share * below[:, 0]
    above[:, 0] -= share * on[:, 1]
    explicit = list(zip(lower, 1 + middle, upper, corner.tolist(), strict=True))
    return explicit, list(zip(below, on, above, share.tolist(), strict=True))


def _generator(model: Diffusion, time: Array, nodes: Array) -> _Bands:
    """At the edges only an inward drift acts. At a square root's zero that is the whole equation."""
    drift, variance = (np.broadcast_to(each(time, nodes), nodes.shape) for each in (model.drift, model.variance))
    gaps = np.diff(nodes)
    before, after = gaps[:-1], gaps[1:]
    lower = np.append(
        (variance[1:-1] - drift[1:-1] * after) / (before * (before + after)), max(-drift[-1], 0) / gaps[-1]
    )
    upper = np.append(max(drift[0], 0) / gaps[0], (variance[1:-1] + drift[1:-1] * before) / (after * (before + after)))
    corner = 0.0
    if nodes[0] == 0 and upper[1] > 0:
        # Where Feller's condition fails, much happens at zero, so the slope there is of second order too.
        corner = -upper[0] * gaps[0] ** 2 / (gaps[1] * (gaps[0] + gaps[1]))
        upper[0] *= 1 + gaps[0] / gaps[1]
    middle = -np.append(0.0, lower) - np.append(upper, 0.0)
    middle[0] -= corner
    return lower, middle, upper, corner


def _with_steps(events: Array, first: float, refinement: int) -> Array:
    """Between events, the steps are equal in the root of time."""
    clock = _STEPS_PER_YEAR * events + _EARLY_STEPS * np.arcsinh(np.sqrt(events / first))
    counts = refinement * np.ceil(np.diff(clock) - 1e-9).clip(1).astype(np.int64)
    marks = np.append(0, counts.cumsum())
    times = np.interp(np.arange(marks[-1] + 1), marks, np.sqrt(events)) ** 2
    times[marks] = events
    return floats(times)


def _nodes(model: Diffusion, first: float, horizon: float, refinement: int) -> tuple[Array, float]:
    """The nodes, and today's position among them. Their number does not depend on the parameters, so that prices
    are smooth in them."""
    breaks = model.breaks[(model.breaks > first) & (model.breaks < horizon)]
    lows, highs, moves = model.extent(np.union1d(np.geomspace(first, horizon, 12), breaks))
    width = max(float(moves[0]), float(moves.max()) * math.sqrt(first / horizon) / 4)
    lowest = min(float(lows.min()), model.initial - 4 * width)
    lowest = max(lowest, 0.0) if lows.min() >= 0 else lowest
    ends = np.arcsinh((floats([lowest, max(highs.max(), model.initial + 4 * width)]) - model.initial) / width)
    count = refinement * math.ceil(2 * _NODES_PER_UNIT * math.asinh(6.5 * math.sqrt(horizon / first)))
    nodes = model.initial + width * np.sinh(np.linspace(ends[0], ends[1], count + 1))
    nodes[0] = lowest
    return nodes, float(-ends[0] / (ends[1] - ends[0]) * count)


def extrapolations(values: Iterator[float], refinements: tuple[int, ...]) -> Iterator[float]:
    """Richardson's limit from each grid and the one before."""
    coarser = next(values)
    for before, refinement, finer in zip(refinements, refinements[1:], values, strict=False):
        yield finer + (finer - coarser) / ((refinement / before) ** 2 - 1)
        coarser = finer
