"""Options on fixed flows under one or two square-root factors.

An option is the sum of its flows, each times the chance of exercise under that flow's own measure. Under all
those measures the factors are chi-square. With one factor this is Jamshidian's method.
"""

import numpy as np

from ratecli.engines.base import Valuation, by_quadrature
from ratecli.models.square_root.core import SquareRootModel
from ratecli.numerics.arrays import Array, Integers, floats, row_starts, sum_by
from ratecli.numerics.chi_square import ChiSquare
from ratecli.numerics.lognormal_sums import sign_change
from ratecli.numerics.quadrature import extrapolated
from ratecli.products.contract import Caplets, EuropeanOptions

_REACH = 7.0


def options_value(model: SquareRootModel, options: EuropeanOptions | Caplets) -> Valuation:
    return by_quadrature(lambda nodes: float(option_values(model, options, nodes).sum()), len(model.roots) > 1)


def option_values(model: SquareRootModel, options: EuropeanOptions | Caplets, nodes: int) -> Array:
    """For each row. With two factors, the first is integrated over 16 cells for each of the `nodes`."""
    if isinstance(options, Caplets):
        return sum_by(options.owner, option_values(model, options.as_options(), nodes))
    cells = 16 * nodes
    owner, times = options.flows.owner, options.flows.times
    first = np.flatnonzero(row_starts(owner))
    values = options.flows.amounts * model.curve.discount(times)
    laws = [root.forward_law(options.expiry) for root in model.roots]
    loadings = [root.bond_terms(options.expiry[owner], times)[1] for root in model.roots]
    # Each flow's value at expiry where the factors are at their means.
    central = values * np.exp(
        -sum(law[owner].log_laplace(b) + b * law.mean[owner] for law, b in zip(laws, loadings, strict=True))
    )
    if len(laws) == 1:
        low = laws[0][owner].tilted(loadings[0]).cdf(_boundary(owner, central, laws[0], loadings[0])[owner])
    else:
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


def _boundary(owner: Integers, central: Array, law: ChiSquare, loadings: Array) -> Array:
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
