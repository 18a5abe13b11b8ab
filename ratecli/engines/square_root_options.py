"""Options on fixed flows under one or two square-root factors.

An option is the sum of its flows, each times the chance of exercise under that flow's own measure. Under all
those measures the factors are chi-square. With one factor this is Jamshidian's method. Where that factor's
coefficients step, its law is found from its Laplace transform.
"""

from collections.abc import Sequence

import numpy as np

from ratecli.engines.base import Valuation, by_quadrature
from ratecli.models.square_root.core import SquareRootModel
from ratecli.numerics.arrays import Array, Integers, floats, row_starts, sum_by
from ratecli.numerics.chi_square import ChiSquare
from ratecli.numerics.lognormal_sums import sign_change
from ratecli.numerics.quadrature import extrapolated
from ratecli.numerics.square_root_law import SquareRootLaw
from ratecli.products.contract import Caplets, EuropeanOptions

_REACH = 7.0


def options_value(model: SquareRootModel, options: EuropeanOptions | Caplets) -> Valuation:
    is_numerical = len(model.roots) > 1 or len(model.roots[0].breaks) > 0
    return by_quadrature(lambda nodes: float(option_values(model, options, nodes).sum()), is_numerical)


def option_values(model: SquareRootModel, options: EuropeanOptions | Caplets, nodes: int) -> Array:
    """For each row. For each of the `nodes`, a second factor takes 16 cells, and a Laplace transform 12 points."""
    if isinstance(options, Caplets):
        return sum_by(options.owner, option_values(model, options.as_options(), nodes))
    cells = 16 * nodes
    owner, times = options.flows.owner, options.flows.times
    first = np.flatnonzero(row_starts(owner))
    values = options.flows.amounts * model.curve.discount(times)
    loadings = [root.loading(options.expiry[owner], times) for root in model.roots]
    if len(model.roots) == 1:
        (root,), (loading,) = model.roots, loadings
        law = (root.forward_law if len(root.breaks) else root.forward_chi_square)(options.expiry)
        limits = _boundary(owner, _at_means(owner, values, [law], loadings), law, loading)
        if isinstance(law, ChiSquare):
            low = law[owner].tilted(loading).cdf(limits[owner])
        else:
            low = law.below(limits, owner, loading, 12 * nodes)
    else:
        laws = [root.forward_chi_square(options.expiry) for root in model.roots]
        central = _at_means(owner, values, laws, loadings)
        rows = [slice(start, end) for start, end in zip(first, [*first[1:], len(owner)], strict=True)]
        low = np.concatenate(
            [
                _below(central[row], [(law[n : n + 1], b[row]) for law, b in zip(laws, loadings, strict=True)], cells)
                for n, row in enumerate(rows)
            ]
        )
    # The last flow moves most. If it is received, the option is used where rates are low.
    receives = values[np.append(first[1:], len(owner)) - 1] > 0
    return floats(np.maximum(np.add.reduceat(values * np.where(receives[owner], low, 1 - low), first), 0.0))


def _at_means(
    owner: Integers, values: Array, laws: Sequence[ChiSquare | SquareRootLaw], loadings: list[Array]
) -> Array:
    """Each flow's value at expiry where the factors are at their means."""
    logs = sum(law[owner].log_laplace(b) + b * law.mean[owner] for law, b in zip(laws, loadings, strict=True))
    return floats(values * np.exp(-logs))


def _boundary(owner: Integers, central: Array, law: ChiSquare | SquareRootLaw, loadings: Array) -> Array:
    """For each row, the factor at which its flows are worth nothing together."""
    vols = loadings * law.reach[owner]
    z = sign_change(owner, np.flatnonzero(row_starts(owner)), central * np.exp(vols**2 / 2), vols)[1]
    return law.mean + law.reach * z


def _below(central: Array, factors: list[tuple[ChiSquare, Array]], cells: int) -> Array:
    """For each flow of one option, the chance that both factors lie on the low side of the boundary."""
    # The factor that moves the option less is the one to sum over, since the integrand is then smooth.
    (outer, b_outer), (inner, b_inner) = sorted(factors, key=lambda each: float(each[0].reach[0] * each[1][-1]))
    alone = np.zeros(len(central), dtype=np.int64)
    low = np.maximum(outer.mean - _REACH * outer.reach, 0.0)
    high = np.clip(
        _boundary(alone, central * np.exp(b_inner * inner.mean), outer, b_outer), low, outer.mean + _REACH * outer.reach
    )

    def over(count: int) -> Array:
        shares = np.linspace(0, 1, 2 * count + 1)
        # Cells crowd at both ends, where a density may be infinite.
        points = low + (high - low) * shares**3 * (10 - 15 * shares + 6 * shares**2)
        masses = outer.tilted(b_outer).cdf(points[2::2, None])
        tilted = central * np.exp(-np.outer(points[1::2] - outer.mean, b_outer))
        owner = np.repeat(np.arange(count), len(central))
        limits = _boundary(owner, tilted.ravel(), inner[np.zeros(count, dtype=np.int64)], np.tile(b_inner, count))
        return floats((np.diff(masses, axis=0, prepend=0.0) * inner.tilted(b_inner).cdf(limits[:, None])).sum(axis=0))

    return extrapolated(over(cells // 2), over(cells))
