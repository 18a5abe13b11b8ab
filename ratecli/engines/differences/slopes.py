"""Slopes of options under Black–Karasinski in each step of κ and of σ², from one pass forward and one back.

A step of the chain takes values v to (1 − H)⁻¹·D·(1 + H)·v. So a change in H or in the discounts D moves an option
by its own state prices, times that change, times its own values. The levels move too, to keep the curve.
The best exercise boundary, and the places of the nodes, have no effect to first order.
"""

from functools import cache
from typing import Any

import numpy as np

from ratecli.engines.batches import GridQuotes
from ratecli.engines.differences.chain import Chain
from ratecli.engines.differences.parts import chain_for, european_values, indicator
from ratecli.engines.gaussian_options import Priced
from ratecli.engines.grid.kinks import positive_part
from ratecli.models.diffusion.lognormal import Lognormal
from ratecli.numerics.arrays import Array, floats, sum_by
from ratecli.numerics.quadrature import extrapolated
from ratecli.products.contract import Caplets, CompoundedCaplets, EuropeanOptions


class BlackKarasinskiQuotes(GridQuotes):
    """With κ in steps there are many unknowns, and all their slopes cost about as much as two prices."""

    def price(self, model: Any) -> Priced:
        options = self._options
        if not len(model.reversion.breaks) or isinstance(options, CompoundedCaplets):
            return super().price(model)
        europeans = options.as_options() if isinstance(options, Caplets) else options
        chains = [chain_for(model, options, refinement) for refinement in ((1,) if self._rough else (1, 2))]
        grids = [(chain, chain.worth(europeans.expiry, europeans.flows)) for chain in chains]

        def by_quote(rows: Array) -> Array:
            return sum_by(options.owner, rows) if isinstance(options, Caplets) else rows

        values = by_quote(_limit([european_values(chain, europeans.expiry, gains) for chain, gains in grids]))
        slopes = cache(lambda: _limit([_option_slopes(chain, europeans, gains) for chain, gains in grids]))

        def change(other: Lognormal) -> Array:
            if other.curve is not model.curve or other.shift != model.shift:
                return self._values(other) - values
            return by_quote(slopes() @ (_coefficients(other) - _coefficients(model)))

        return Priced(values, change)


def _limit(by_grid: list[Array]) -> Array:
    return extrapolated(*by_grid) if len(by_grid) == 2 else by_grid[0]


def _coefficients(model: Lognormal) -> Array:
    """κ and σ² in the first piece between breaks, then in the second, and so on."""
    starts = np.append(0.0, model.breaks)
    return np.column_stack([model.reversion.at(starts), model.state_vol.at(starts) ** 2]).ravel()


def _option_slopes(chain: Chain, options: EuropeanOptions, gains: Array) -> Array:
    """(options, coefficients), from each option's `gains` on exercise."""
    flows, nodes, count = options.flows, chain.nodes, 2 * (len(chain.model.breaks) + 1)
    due, last = chain.steps(options.expiry), np.zeros(len(options.expiry), dtype=np.int64)
    paid = np.maximum(chain.steps(flows.times), due[flows.owner])
    np.maximum.at(last, flows.owner, paid)
    # With the longest first, the options that are alive at a step are the first rows.
    order = np.argsort(-last, kind="stable")
    alive = (last[:, None] > np.arange(last.max())).sum(axis=0).tolist()
    gains = gains[order]
    used, due = np.where(options.expiry[order, None] > 0, indicator(gains), gains > 0), due[order]
    amounts = np.zeros((last.max() + 1, len(order)))
    np.add.at(amounts, (paid, order.argsort()[flows.owner]), flows.amounts)
    shape, operators = chain.model.shape(np.zeros(1), nodes), _Operators(nodes)
    halves, columns = np.diff(chain.times) / 2, [slice(2 * piece, 2 * piece + 2) for piece in chain.pieces.tolist()]

    # The rows: the state prices, their slopes, and each option's own, which after expiry are those where it was used.
    prices, own = np.zeros((1 + count + len(order), len(nodes))), 1 + count
    prices[0] = prices[own:] = chain.today()
    reached, level_slopes, expiries = [], [], set(due.tolist())
    for step, rows in enumerate(alive):
        if step in expiries:
            prices[own:][due == step] = chain.state_prices[step] * used[due == step]
        discounts, half = chain.discounts[step], halves[step]
        prices[1:own][columns[step]] += half * operators.forward(chain.implicit_forward(step, prices[0]))
        weights = chain.implicit_forward(step, prices[: own + rows])
        reached.append(weights[own:])
        weights = weights * discounts
        exposure = weights[0] * shape
        level_slopes.append(weights[1:own].sum(axis=1) / exposure.sum())
        weights[1:own] -= level_slopes[-1][:, None] * exposure
        prices[: own + rows] = chain.explicit_forward(step, weights)
        prices[1:own][columns[step]] += half * operators.forward(weights[0])

    values, slopes = np.zeros_like(gains), np.zeros((len(order), count))
    for step, rows in reversed(list(enumerate(alive))):
        values[:rows] += amounts[step + 1, :rows, None]
        if step + 1 in expiries:
            values[due == step + 1] = positive_part(gains[due == step + 1])
        weights, moved = reached[step], chain.explicit_back(step, values[:rows])
        direct = operators.between(weights * chain.discounts[step], values[:rows])
        slopes[:rows] -= ((weights * moved) @ shape)[:, None] * level_slopes[step]
        values[:rows] = chain.implicit_back(step, moved)
        slopes[:rows, columns[step]] += halves[step] * (direct + operators.between(weights, values[:rows]))
    return floats(slopes[order.argsort()])


class _Operators:
    """The generator's slopes in κ and in σ², −x·∂ and ½∂², at the inner nodes. Nothing reaches the edges."""

    def __init__(self, nodes: Array) -> None:
        before, after, inner = np.diff(nodes)[:-1], np.diff(nodes)[1:], nodes[1:-1]
        self._lower = floats([inner * after, np.ones(len(inner))]) / (before * (before + after))
        self._upper = floats([-inner * before, np.ones(len(inner))]) / (after * (before + after))

    def forward(self, weights: Array) -> Array:
        """(2, nodes)"""
        down, up, moved = self._lower * weights[1:-1], self._upper * weights[1:-1], np.zeros((2, len(weights)))
        moved[:, :-2] = down
        moved[:, 1:-1] -= down + up
        moved[:, 2:] += up
        return moved

    def between(self, weights: Array, values: Array) -> Array:
        """Each row of weights times the operators times its row of values: (rows, 2)."""
        rises, inner = values[:, 1:] - values[:, :-1], weights[:, 1:-1]
        return floats((inner * rises[:, 1:]) @ self._upper.T - (inner * rises[:, :-1]) @ self._lower.T)
