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


class BlackCaplets:
    """Each caplet is on one of the model's own rates, which is lognormal once shifted."""

    def __init__(self, caplets: Caplets, rates: Rates) -> None:
        self._caplets, self._rates, self._own = caplets, rates, nearest_rates(rates, caplets)[0]

    def __call__(self, model: LiborMarketModel, nodes: int) -> Array:
        deviation = np.sqrt(self._variances(model, nodes) @ model.steps("scale").values ** 2)
        return sum_by(self._caplets.owner, self._black(model, model.scales(self._rates)[self._own] * deviation)[0])

    def slopes(self, model: LiborMarketModel, nodes: int) -> dict[str, Array]:
        """The derivatives of the values by each step of `scale` and `k`: (rows, steps)."""
        variances, scale, k = self._variances(model, nodes), model.steps("scale").values, model.steps("k")
        step_of = k.breaks.searchsorted(self._rates.middles[self._own], "right")
        deviation = np.sqrt(np.maximum(variances @ scale**2, 1e-100))
        vega = self._black(model, k.values[step_of] * deviation)[1]
        by_caplet = {
            "scale": (vega * k.values[step_of] / deviation)[:, None] * variances * scale,
            "k": (vega * deviation)[:, None] * np.eye(len(k.values))[step_of],
        }
        owner = self._caplets.owner
        return {name: np.column_stack([sum_by(owner, step) for step in each.T]) for name, each in by_caplet.items()}

    def _variances(self, model: LiborMarketModel, nodes: int) -> Array:
        """What the log of each shifted rate gains in each step of `scale`, before it and `k`: (caplets, steps)."""
        rates, (shares, weights) = self._rates, graded_rule(6 * nodes)
        knots = np.concatenate([[0.0], model.steps("scale").breaks, [np.inf]])
        waits = np.maximum(rates.fixing[:, None] - knots, 0.0)
        lengths = -np.diff(waits)
        variances = lengths * (model.shape(waits[:, 1:, None] + lengths[..., None] * shares) ** 2 @ weights)
        if isinstance(self._caplets, CompoundedCaplets):
            # The vol fades with the share of the period that is left.
            widths = np.diff(rates.edges)[:, None]
            left = np.clip((rates.edges[1:, None] - knots) / widths, 0.0, 1.0)
            variances -= model.shape(np.zeros(1)) ** 2 * widths * np.diff(left**3) / 3
        return floats(variances[self._own])

    def _black(self, model: LiborMarketModel, deviation: Array) -> tuple[Array, Array]:
        """Each caplet's value, and its derivative by the standard deviation."""
        caplets, discount = self._caplets, model.curve.discount
        received, paid = caplets.scale * discount(caplets.start), caplets.strike * discount(caplets.end)
        lognormal = received * self._rates.shares(model.number("shift"))[self._own]
        time_value, vega = black_time_value(lognormal, paid - received + lognormal, deviation)
        return np.maximum(caplets.sign * (received - paid), 0.0) + time_value, vega


class Rebonato:
    """The swap rate plus the shift is taken as lognormal, with today's sensitivity to each of the model's rates."""

    def __init__(self, options: EuropeanOptions, model: LiborMarketModel, rates: Rates) -> None:
        self._rates, self._swaps = rates, SwapRates.of(options, model.curve)
        swaps = self._swaps
        covered = np.clip((swaps.times[:, None] - rates.edges[:-1]) / np.diff(rates.edges), 0.0, 1.0)
        # By the log of each period's growth: (rows, rates).
        self._slopes = -swaps.total(swaps.weights[:, None] * covered)
        # Rows that reach the same rates have the same factors.
        ends = np.maximum.reduceat(swaps.times, swaps.first)
        _, firsts, self._horizon_of = np.unique(
            rates.middles.searchsorted(ends), return_index=True, return_inverse=True
        )
        self._horizons = ends[firsts]
        self._expiries, self._expiry_of = np.unique(options.expiry, return_inverse=True)
        self._latest_loadings: dict[tuple[float, float], Array] = {}

    def __call__(self, model: LiborMarketModel, nodes: int) -> Array:
        variance = self._variance(model, nodes)[0]
        return self._swaps.prices(displaced_time_value(-self._swaps.moneyness, self._skew(model), variance))

    def slopes(self, model: LiborMarketModel, nodes: int) -> dict[str, Array]:
        """The derivatives of the values by each step of `scale` and `k`: (rows, steps)."""
        variance, slopes = self._variance(model, nodes, with_slopes=True)
        skew, deviation = self._skew(model), np.sqrt(np.maximum(variance, 1e-100))
        vega = black_time_value(np.ones_like(skew), 1 - skew * self._swaps.moneyness, np.abs(skew) * deviation)[1]
        return {name: (self._swaps.annuity * vega / (2 * deviation))[:, None] * each for name, each in slopes.items()}

    def _weights(self, model: LiborMarketModel) -> Array:
        """The swap rate's normal vol for a unit lognormal vol of each shifted rate: (rows, rates)."""
        return floats(self._slopes * self._rates.shares(model.number("shift")))

    def _skew(self, model: LiborMarketModel) -> Array:
        level = self._slopes @ self._rates.shares(model.number("shift"))
        return floats(1 / np.where(np.abs(level) < 1e-12, 1e-12, level))

    def _loadings(self, model: LiborMarketModel) -> Array:
        """Reduced over each row's own rates, as its price would be: (rows, factors, rates)."""
        if (key := (model.number("beta"), model.number("factors"))) not in self._latest_loadings:
            by_horizon = [model.loadings(self._rates, horizon) for horizon in self._horizons.tolist()]
            loadings = np.zeros((len(by_horizon), max(each.shape[1] for each in by_horizon), len(self._rates.fixing)))
            for row, each in zip(loadings, by_horizon, strict=True):
                row[: each.shape[1]] = each.T
            # A search goes back and forth between a point and its neighbour in beta.
            self._latest_loadings = dict([*self._latest_loadings.items()][-1:]) | {key: loadings[self._horizon_of]}
        return self._latest_loadings[key]

    def _variance(
        self, model: LiborMarketModel, nodes: int, with_slopes: bool = False
    ) -> tuple[Array, dict[str, Array]]:
        """Each swap rate's variance to its expiry, and on request its derivatives by the steps of `scale` and `k`."""
        rates, scale, k = self._rates, model.steps("scale"), model.steps("k")
        # All rows share one rule in time, in pieces that end at the expiries and at the scale's steps.
        ends = np.union1d(self._expiries, scale.breaks[scale.breaks < self._expiries[-1]])
        lengths, (shares, weights) = np.diff(ends, prepend=0.0), graded_rule(3 * nodes)
        times, weights = (ends[:, None] - np.outer(lengths, shares)).ravel(), np.outer(lengths, weights).ravel()
        shapes, step_of = model.shape(rates.fixing - times[:, None]), scale.breaks.searchsorted(times)
        unscaled = self._weights(model)[:, None] * self._loadings(model)
        exposures, scaled_weights = unscaled * model.scales(rates), weights * scale.values[step_of] ** 2
        step_weights = weights[:, None] * np.eye(len(scale.values))[step_of]
        by_step, by_rate = np.zeros((len(unscaled), len(scale.values))), np.zeros(self._slopes.shape)
        for number, count in enumerate((len(shares) * (ends.searchsorted(self._expiries) + 1)).tolist()):
            rows = self._expiry_of == number
            vols = exposures[rows].reshape(-1, len(rates.fixing)) @ shapes[:count].T
            by_step[rows] = (vols**2).reshape(-1, unscaled.shape[1], count).sum(axis=1) @ step_weights[:count]
            if with_slopes:
                covariances = (vols * scaled_weights[:count]) @ shapes[:count]
                by_rate[rows] = 2 * (covariances.reshape(-1, *unscaled.shape[1:]) * unscaled[rows]).sum(axis=1)
        variance = floats(by_step @ scale.values**2)
        if not with_slopes:
            return variance, {}
        return variance, {
            "scale": 2 * by_step * scale.values,
            "k": by_rate @ np.eye(len(k.values))[k.breaks.searchsorted(rates.middles, "right")],
        }


def _formula(model: LiborMarketModel, options: EuropeanOptions | Caplets) -> Formula:
    if isinstance(options, EuropeanOptions):
        return Rebonato(options, model, Rates.up_to(model.index, options.flows.times.max()))
    rates = Rates.up_to(model.index, options.end.max())
    if nearest_rates(rates, options)[1] < _A_FEW_DAYS:
        return BlackCaplets(options, rates)
    return as_europeans(options, lambda europeans: _formula(model, europeans))


def _is_exact(model: LiborMarketModel, options: EuropeanOptions | Caplets) -> bool:
    return (
        isinstance(options, Caplets)
        and nearest_rates(Rates.up_to(model.index, options.end.max()), options)[1] < SAME_TIME
    )


APPROXIMATION = Approximation(_formula, _is_exact, has_rough=True)
