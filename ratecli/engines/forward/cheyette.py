"""Options under Cheyette's model, by Markovian projection and parameter averaging (Andersen and Piterbarg, 2010).

At each time the swap rate's local vol, and its slope in that rate, are taken at the likeliest state in which the
rate has today's value. The slopes are averaged into one skew, which leaves a displaced Heston model.
That state lies far inside the bound on the local vol, which is therefore left out.
"""

from functools import partial

import numpy as np

from ratecli.engines.forward.formulas import Approximation, Formula, as_europeans
from ratecli.engines.forward.swap_rates import SwapRates
from ratecli.models.forward.cheyette import Cheyette
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.displaced import stochastic_time_value
from ratecli.numerics.exponentials import decay_integral
from ratecli.numerics.matrices import apply, quadratic, transposed
from ratecli.numerics.step_function import StepFunction
from ratecli.products.contract import Caplets, EuropeanOptions


def european_values(model: Cheyette, options: EuropeanOptions, pieces: int) -> Array:
    swaps = SwapRates.of(options, model.curve)
    expiry, theta = np.maximum(options.expiry, 1e-12), model.number("theta")
    loadings = model.loading(expiry[swaps.owner], swaps.times)
    # Fast factors matter only near the expiry, so the pieces of time shrink towards it.
    edges = _split(np.outer(1 - np.linspace(1.0, 0.0, pieces + 1) ** 1.25, expiry), model.kappa.breaks)
    lengths, middles = np.diff(edges, axis=0), (edges[1:] + edges[:-1]) / 2
    kappas, z_variances = model.kappa.at(middles), model.variance_of_z(middles)
    fades, reaches = model.decay(middles, expiry), model.loading(middles, expiry)
    to_benchmarks, from_benchmarks = model.to_benchmarks(middles), model.from_benchmarks(middles)
    squares = _means(model.by_step("sigma"), edges, 2)
    sigmas, skews = np.sqrt(np.maximum(squares, 0.0)), _means(model.by_step("skew"), edges, 1)
    # The mean of y, its covariances with the swap rate and with z, and the rate's own variance and that one's with z.
    y, y_with_rate, y_with_z = np.zeros((3, len(expiry), *model.rho.shape))
    x, shocks = np.zeros((len(expiry), model.factors)), np.zeros_like(y)
    variances, variance_with_z, weighted_skew, weight = np.zeros_like(lengths), *np.zeros((3, len(expiry)))
    for piece, (length, sigma, skew) in enumerate(zip(lengths, sigmas, skews, strict=True)):
        speeds, half = kappas[piece, :, :, None] + kappas[piece, :, None], length[:, None, None] / 2
        to_rates, covariance = to_benchmarks[piece], partial(_covariance, model, from_benchmarks[piece])
        decay, gathered = np.exp(-speeds * half), decay_integral(speeds, half)
        z_variance, z_decay = z_variances[piece], np.exp(-theta * length / 2)
        guess = covariance(sigma + skew * apply(to_rates, x))
        y_now = y * decay + guess * gathered
        y_with_z_now = y_with_z * decay * z_decay[:, None, None] + guess * gathered * z_variance[:, None, None]
        state = _State(swaps, loadings * fades[piece, swaps.owner], y_now + y_with_z_now / 2)
        reach = reaches[piece] + state.annuity_loading
        x = state.offset - apply(state.y, reach)
        vols = sigma + skew * apply(to_rates, x)
        shocks = covariance(vols)
        # The gradient of the swap rate fades with the time left, so its square is integrated over the piece.
        spread = decay_integral(speeds, 2 * half) / decay
        variances[piece] = np.maximum(quadratic(state.gradient, shocks * spread), 1e-60)
        so_far = np.maximum(quadratic(state.gradient, y_now), 1e-60)
        x_with_rate = apply(y_now, state.gradient) - apply(y_with_rate * decay, reach)
        moved = covariance(vols, skew * apply(to_rates, x_with_rate))
        moved += moved.swapaxes(1, 2)
        x_with_rate -= apply(moved * gathered, reach)
        moved = covariance(vols, skew * apply(to_rates, x_with_rate))
        moved += moved.swapaxes(1, 2)
        rise = quadratic(state.gradient, moved * spread) / so_far
        rise += 2 * (state.bend * apply(shocks * spread, state.gradient)).sum(axis=1)
        z_now = variance_with_z * z_decay + variances[piece] / 2 * z_variance
        importance = variances[:piece].sum(axis=0) + variances[piece] / 2 + z_now
        weighted_skew += importance * rise / 2
        weight += importance * variances[piece]
        whole = gathered * (1 + decay)
        y, y_with_rate = y * decay**2 + shocks * whole, y_with_rate * decay**2 + moved * whole
        y_with_z = (
            y_with_z * (decay * z_decay[:, None, None]) ** 2 + shocks * whole * (z_variance * z_decay)[:, None, None]
        )
        variance_with_z = (variance_with_z * z_decay + variances[piece] * z_variance) * z_decay
    variances, edges = _split_variances(variances, edges, model.eta.breaks)
    lengths, etas = np.diff(edges, axis=0), model.eta.at((edges[1:] + edges[:-1]) / 2)
    return swaps.prices(
        stochastic_time_value(-swaps.moneyness, weighted_skew / weight, variances, lengths, theta, etas)
    )


def _split(edges: Array, breaks: Array) -> Array:
    """Each row's edges, with the breaks among them. One beyond a row's expiry leaves it a piece too short to count."""
    expiry, breaks = edges[-1], breaks[breaks < edges.max(), None]
    if not len(breaks):
        return edges
    edges = np.sort(np.vstack([edges, np.minimum(breaks, expiry)]), axis=0)
    return floats(edges - np.arange(len(edges))[::-1, None] * (edges > 0) * 1e-13 * expiry)


def _split_variances(variances: Array, edges: Array, breaks: Array) -> tuple[Array, Array]:
    """Over pieces that are split at the breaks, and those pieces' edges. Variance accrues evenly within each."""
    if not len(breaks):
        return variances, edges
    finer = _split(edges, breaks)
    owners = ((finer[1:] + finer[:-1])[:, None] / 2 > edges[1:-1]).sum(axis=1)
    return np.take_along_axis(variances / np.diff(edges, axis=0), owners, axis=0) * np.diff(finer, axis=0), finer


def _means(steps: StepFunction, edges: Array, power: int) -> Array:
    """Of a power of each benchmark's steps, over each piece: (pieces, rows, benchmarks)."""
    areas = [StepFunction(steps.breaks, column**power).integral(edges) for column in steps.values.T]
    return floats(np.diff(np.stack(areas, axis=-1), axis=0) / np.diff(edges, axis=0)[:, :, None])


def _covariance(model: Cheyette, inverse: Array, vols: Array, others: Array | None = None) -> Array:
    """Of the factors' shocks, from the benchmarks' vols and the `inverse` of H."""
    products = vols[:, :, None] * model.rho * (vols if others is None else others)[:, None, :]
    return floats(products if model.factors == 1 else inverse @ products @ transposed(inverse))


class _State:
    """Where the swap rate has today's value, given y. `loadings` are each flow's, beyond the expiry's own.

    `offset` is how far that is from the mean of x under the annuity's measure. `gradient` is the rate's by x, and
    `bend` is the gradient's change as the rate rises by one.
    """

    def __init__(self, swaps: SwapRates, loadings: Array, y: Array) -> None:
        owner, self.y = swaps.owner, y
        self.annuity_loading = swaps.total(swaps.coupons[:, None] * loadings) / swaps.annuity[:, None]
        loadings = loadings - self.annuity_loading[owner]
        convexity = quadratic(loadings, y[owner]) / 2
        self.offset = np.zeros_like(self.annuity_loading)
        for is_last in (False, True):
            bonds = np.exp(-(loadings * self.offset[owner]).sum(axis=1) - convexity)
            values, coupons = swaps.values * bonds, swaps.coupons * bonds
            annuity = swaps.total(coupons)
            rate = swaps.total(values) / annuity
            weights = (values - rate[owner] * coupons) / annuity[owner]
            self.gradient = -swaps.total(weights[:, None] * loadings)
            direction = apply(y, self.gradient)
            direction /= np.maximum((direction * self.gradient).sum(axis=1, keepdims=True), 1e-100)
            if not is_last:
                self.offset = direction * (swaps.moneyness - rate)[:, None]
        moves, shares = (loadings * direction[owner]).sum(axis=1), coupons / annuity[owner]
        self.bend = swaps.total((weights * moves + shares)[:, None] * loadings)
        self.bend += swaps.total(shares * moves)[:, None] * self.gradient


def _formula(model: Cheyette, options: EuropeanOptions | Caplets) -> Formula:
    if isinstance(options, Caplets):
        return as_europeans(options, lambda europeans: _formula(model, europeans))
    return lambda each, nodes: european_values(each, options, 2 * nodes)


APPROXIMATION = Approximation(_formula, lambda *_: False, has_rough=True)
