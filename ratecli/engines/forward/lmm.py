"""Options under the LIBOR market model: Black's formula for its own caplets, and Rebonato's frozen weights."""

import numpy as np

from ratecli.engines.forward.formulas import Approximation, Formula, as_europeans
from ratecli.engines.forward.swap_rates import SwapRates
from ratecli.models.forward.lmm import LiborMarketModel, Rates
from ratecli.numerics.arrays import SAME_TIME, Array, Integers, floats, sum_by
from ratecli.numerics.displaced import displaced_time_value
from ratecli.numerics.option_formulas import black_time_value
from ratecli.numerics.quadrature import graded_rule
from ratecli.products.contract import Caplets, CompoundedCaplets, EuropeanOptions

# A caplet within this of one of the model's rates is taken for it, though not called exact.
_A_FEW_DAYS = 5.5 / 365


def nearest_rates(rates: Rates, caplets: Caplets) -> tuple[Integers, float]:
    """The rate that holds the middle of each caplet, and the most by which their dates differ."""
    own = np.minimum(rates.edges.searchsorted((caplets.start + caplets.end) / 2), len(rates.fixing)) - 1
    return own, float(np.abs([caplets.start - rates.edges[own], caplets.end - rates.edges[own + 1]]).max())


def caplet_values(model: LiborMarketModel, rates: Rates, caplets: Caplets, nodes: int) -> Array:
    own = nearest_rates(rates, caplets)[0]
    shares, weights = graded_rule(6 * nodes)
    fixing = np.maximum(rates.fixing, 0.0)
    variance = fixing * (model.shape(np.outer(fixing, shares)) ** 2 @ weights)
    if isinstance(caplets, CompoundedCaplets):
        variance += model.shape(np.zeros(1)) ** 2 * np.diff(rates.edges) / 3
    received, paid = (
        caplets.scale * model.curve.discount(caplets.start),
        caplets.strike * model.curve.discount(caplets.end),
    )
    lognormal = received * rates.shares(model.number("shift"))[own]
    deviation = (model.scales(rates) * np.sqrt(variance))[own]
    time_value = black_time_value(lognormal, paid - received + lognormal, deviation)[0]
    return sum_by(caplets.owner, np.maximum(caplets.sign * (received - paid), 0.0) + time_value)


class Rebonato:
    """The swap rate plus the shift is taken as lognormal, with today's sensitivity to each of the model's rates."""

    def __init__(self, options: EuropeanOptions, model: LiborMarketModel, rates: Rates) -> None:
        self._rates, self._swaps = rates, SwapRates.of(options, model.curve)
        swaps = self._swaps
        covered = np.clip((swaps.times[:, None] - rates.edges[:-1]) / np.diff(rates.edges), 0.0, 1.0)
        # By the log of each period's growth: (rows, rates).
        self._slopes = -swaps.total(swaps.weights[:, None] * covered)
        self._horizons, self._horizon_of = np.unique(np.maximum.reduceat(swaps.times, swaps.first), return_inverse=True)
        self._expiries, self._expiry_of = np.unique(options.expiry, return_inverse=True)

    def values(self, model: LiborMarketModel, nodes: int) -> Array:
        rates, (shares, weights) = self._rates, graded_rule(3 * nodes)
        slopes = self._slopes * rates.shares(model.number("shift"))
        by_horizon = [model.loadings(rates, horizon) for horizon in self._horizons.tolist()]
        loadings = np.zeros((len(by_horizon), max(each.shape[1] for each in by_horizon), len(rates.fixing)))
        for row, each in zip(loadings, by_horizon, strict=True):
            row[: each.shape[1]] = each.T
        exposures = (slopes * model.scales(rates))[:, None] * loadings[self._horizon_of]
        variance = np.zeros(len(slopes))
        for number, expiry in enumerate(self._expiries.tolist()):
            rows = self._expiry_of == number
            vols = exposures[rows] @ model.shape(rates.fixing[:, None] - expiry * (1 - shares))
            variance[rows] = expiry * ((vols**2).sum(axis=1) @ weights)
        level = slopes.sum(axis=1)
        skew = floats(1 / np.where(np.abs(level) < 1e-12, 1e-12, level))
        return self._swaps.prices(displaced_time_value(-self._swaps.moneyness, skew, variance))


def _formula(model: LiborMarketModel, options: EuropeanOptions | Caplets) -> Formula:
    if isinstance(options, EuropeanOptions):
        return Rebonato(options, model, Rates.up_to(model.index, options.flows.times.max())).values
    rates = Rates.up_to(model.index, options.end.max())
    if nearest_rates(rates, options)[1] < _A_FEW_DAYS:
        return lambda each, nodes: caplet_values(each, rates, options, nodes)
    return as_europeans(options, lambda europeans: _formula(model, europeans))


def _is_exact(model: LiborMarketModel, options: EuropeanOptions | Caplets) -> bool:
    return (
        isinstance(options, Caplets)
        and nearest_rates(Rates.up_to(model.index, options.end.max()), options)[1] < SAME_TIME
    )


APPROXIMATION = Approximation(_formula, _is_exact)
