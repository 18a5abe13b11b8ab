"""Options under HJM. With deterministic vols bonds are lognormal; a vol that depends on the rate is frozen."""

import numpy as np

from ratecli.engines.forward.formulas import Approximation, Formula, as_europeans
from ratecli.engines.forward.swap_rates import SwapRates
from ratecli.models.forward.hjm import HeathJarrowMorton
from ratecli.numerics.arrays import Array, floats, row_starts, sum_by
from ratecli.numerics.displaced import displaced_time_value
from ratecli.numerics.lognormal_sums import option_on_lognormal_sum
from ratecli.numerics.option_formulas import black_time_value
from ratecli.numerics.quadrature import gauss_legendre
from ratecli.numerics.step_function import StepFunction
from ratecli.products.contract import Caplets, CompoundedCaplets, EuropeanOptions


def _variance_rule(scale: StepFunction, starts: Array, ends: Array, order: int) -> tuple[Array, Array]:
    """Nodes, as times left to each end, and weights for ∫ scale(t)²·f(t) dt from each start: two of (rows, nodes).

    Vols change fastest near the end, so the rule is Gauss's in the root of the time left. Each step of the scale has
    a rule of its own, with nodes in proportion to its width; spare columns have no weight.
    """
    lengths, edges = (ends - starts)[:, None], np.concatenate([[-np.inf], scale.breaks, [np.inf]])
    roots = np.sqrt(np.clip((ends[:, None] - edges) / np.maximum(lengths, 1e-12), 0.0, 1.0))
    widths = -np.diff(roots)
    counts = np.minimum(np.ceil(order * widths) + 2, order).astype(np.int64) * (widths > 0)
    columns = counts.cumsum(axis=1) - counts
    nodes, weights = np.zeros((2, len(ends), counts.sum(axis=1).max()))
    for count in np.unique(counts[counts > 0]).tolist():
        (row, step), (shares, parts) = np.nonzero(counts == count), gauss_legendre(count)
        where = row[:, None], columns[row, step, None] + np.arange(count)
        nodes[where] = roots[row, step + 1, None] + widths[row, step, None] * shares
        weights[where] = (widths[row, step] * scale.values[step] ** 2)[:, None] * parts
    return lengths * nodes**2, 2 * lengths * nodes * weights


def _vols(model: HeathJarrowMorton, expiries: Array, times: Array, starts: Array, nodes: int) -> Array:
    """The log deviation, by its expiry, of each forward bond from a start to a time: (bonds, nodes × factors).

    Each node of the integral over time counts as factors of its own.
    """
    distinct, rows = np.unique(expiries, return_inverse=True)
    waits, weights = (each[rows] for each in _variance_rule(model.scale, 0 * distinct, distinct, nodes))
    vols = model.forward_bond_vols(waits + (starts - expiries)[:, None], (times - starts)[:, None])
    return floats((vols * np.sqrt(weights)[:, :, None]).reshape(len(times), -1))


def european_values(model: HeathJarrowMorton, options: EuropeanOptions, nodes: int) -> Array:
    """With few `nodes`, only the direction in which the underlying moves counts."""
    rates = SwapRates.of(options, model.curve)
    owner, times, expiries = rates.owner, rates.times, options.expiry[rates.owner]
    before = np.where(row_starts(owner), times, np.roll(times, 1))
    steps = _vols(model, expiries, times, before, 3 * nodes)
    forwards = (model.curve.exponent(times) - model.curve.exponent(before)) / np.maximum(times - before, 1e-12)
    if not model.is_gaussian:
        steps *= model.level(forwards)[:, None]
    vols = steps.cumsum(axis=0)
    vols -= vols[rates.first[owner]]
    if model.is_gaussian and nodes > 4:
        # The measure is that of the first flow's bond; the basis is turned so that a few columns hold all of it.
        vols = np.linalg.qr(vols.T)[1].T if len(rates.first) == 1 else vols
        return option_on_lognormal_sum(owner, rates.values, vols, nodes // 2).value
    rise = -rates.total(rates.weights[:, None] * vols)
    deviation = np.linalg.norm(rise, axis=1)
    along = (vols * rise[owner]).sum(axis=1) / np.maximum(deviation, 1e-100)[owner]
    if model.is_gaussian:
        return option_on_lognormal_sum(owner, rates.values, along[:, None]).value
    # How far the swap rate moves when all rates double.
    level = -rates.total(rates.weights * model.curve.exponent(times))
    is_below_cap = rates.total(forwards * rates.coupons) < model.number("cap") * rates.annuity
    skew = model.number("beta") * is_below_cap / np.where(level == 0, np.inf, level)
    return rates.prices(displaced_time_value(-rates.moneyness, skew, deviation**2))


def caplet_values(model: HeathJarrowMorton, caplets: Caplets, nodes: int) -> Array:
    """By cap, for deterministic vols: Black's formula on each period's growth."""
    periods, where = np.unique([caplets.fixing, caplets.start, caplets.end], axis=1, return_inverse=True)
    fixing, start, end = periods
    variance = (_vols(model, fixing, end, start, 6 * nodes) ** 2).sum(axis=1)
    if isinstance(caplets, CompoundedCaplets):
        waits, weights = _variance_rule(model.scale, start, end, 3 * nodes)
        variance += ((model.bond_vols(waits) ** 2).sum(axis=2) * weights).sum(axis=1)
    received, paid = (
        caplets.scale * model.curve.discount(caplets.start),
        caplets.strike * model.curve.discount(caplets.end),
    )
    time_value = black_time_value(received, paid, np.sqrt(variance)[where.ravel()])[0]
    return sum_by(caplets.owner, np.maximum(caplets.sign * (received - paid), 0.0) + time_value)


def _formula(model: HeathJarrowMorton, options: EuropeanOptions | Caplets) -> Formula:
    if isinstance(options, EuropeanOptions):
        return lambda each, nodes: european_values(each, options, nodes)
    one_by_one = as_europeans(options, lambda europeans: _formula(model, europeans))
    return lambda each, nodes: caplet_values(each, options, nodes) if each.is_gaussian else one_by_one(each, nodes)


APPROXIMATION = Approximation(_formula, lambda model, _: model.is_gaussian)
