"""European options and caplets under a Gaussian model, a whole batch per call."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ratecli.engines.base import Valuation, by_quadrature
from ratecli.market.curve import Curve
from ratecli.models.gaussian.core import GaussianModel
from ratecli.numerics.arrays import Array, floats, sum_by
from ratecli.numerics.lognormal_sums import cross_rule, option_on_lognormal_sum, principal_axes, sign_change
from ratecli.numerics.matrices import cholesky
from ratecli.numerics.normal import normal_pdf
from ratecli.numerics.option_formulas import black_time_value
from ratecli.numerics.quadrature import gauss_legendre
from ratecli.products.contract import (
    Caplets,
    CompoundedCaplets,
    CompoundedFuturesPayoff,
    EuropeanOptions,
    FuturesPayoff,
)
from ratecli.products.coupons import CashSettlement
from ratecli.products.flows import Flows
from ratecli.records import record

_TAIL, _NODES = 10.0, 80


@record
class Priced:
    """Each row's value, and its first-order change under a nearby model, which costs far less than a price."""

    values: Array
    change: Callable[[Any], Array]
    # By parameter, where they are known outright: the derivatives by its entries, as (rows, entries).
    slopes: Callable[[], dict[str, Array]] = dict


class EuropeanPricer:
    """Options on fixed flows. At expiry each flow is lognormal, so an option is one on a sum of lognormals."""

    def __init__(self, options: EuropeanOptions, nodes: int = 5) -> None:
        self._nodes = nodes
        self._flows, self._expiry = options.flows, options.expiry
        self._flow_expiry = options.expiry[options.flows.owner]
        self._discounted: tuple[Curve, Array] | None = None

    def price(self, model: GaussianModel) -> Priced:
        owner, values, vols = self._flows.owner, self._values(model), self._vols(model)
        option = option_on_lognormal_sum(owner, values, vols, self._nodes)

        def change(other: GaussianModel) -> Array:
            moved = option.by_value * (self._values(other) - values)
            return sum_by(owner, moved + np.einsum("ni,ni->n", option.by_vol, self._vols(other) - vols))

        def slopes() -> dict[str, Array]:
            # Such a model's curve would move with its vol.
            if model.makes_curve or not (known := model.variance_slopes(self._expiry)):
                return {}
            variance = model.covariance(self._expiry)[:, 0, 0]
            by_variance = sum_by(owner, option.by_vol[:, 0] * vols[:, 0]) / (2 * variance)
            return {name: by_variance[:, None] * each for name, each in known.items()} if variance.all() else {}

        return Priced(option.value, change, slopes)

    def _values(self, model: GaussianModel) -> Array:
        # Through a calibration the market's curve stays the same.
        if self._discounted is None or self._discounted[0] is not model.curve:
            self._discounted = model.curve, self._flows.amounts * model.curve.discount(self._flows.times)
        return self._discounted[1]

    def _vols(self, model: GaussianModel) -> Array:
        """Each flow's log deviation at expiry, on independent factors: (flows, factors)."""
        roots, loadings = cholesky(model.covariance(self._expiry)), model.loading(self._flow_expiry, self._flows.times)
        if model.factors == 1:
            return floats(loadings * roots[self._flows.owner, 0])
        return floats(np.einsum("ni,nij->nj", loadings, roots[self._flows.owner]))


class CapletPricer:
    """The growth is lognormal under the measure of the period's end, so Black's formula is exact."""

    def __init__(self, caplets: Caplets) -> None:
        self._caplets = caplets
        # Caps of every maturity and strike share their periods.
        periods = floats([caplets.fixing, caplets.start, caplets.end])
        self._periods, where = np.unique(periods, axis=1, return_inverse=True)
        self._period_of = where.ravel()

    def price(self, model: GaussianModel) -> Priced:
        caplets, deviations = self._caplets, self._deviations(model)
        values, vegas = self._values(model, deviations)

        def change(other: GaussianModel) -> Array:
            moved = self._deviations(other)
            if other.curve is model.curve and ((deviations > 0) | (moved == 0)).all():
                return sum_by(caplets.owner, vegas * (moved - deviations)[self._period_of])
            return self._values(other, moved)[0] - values

        return Priced(values, change)

    def _deviations(self, model: GaussianModel) -> Array:
        variance = model.growth_variance(*self._periods)
        if isinstance(self._caplets, CompoundedCaplets):
            variance = variance + model.accrual_variance(*self._periods[1:])
        return floats(np.sqrt(np.maximum(variance, 0.0)))

    def _values(self, model: GaussianModel, deviations: Array) -> tuple[Array, Array]:
        """Of each cap; and each caplet's slope to its deviation."""
        caplets = self._caplets
        at_start, at_end = (model.curve.discount(times)[self._period_of] for times in self._periods[1:])
        received, paid = caplets.scale * at_start, caplets.strike * at_end
        time_values, vegas = black_time_value(received, paid, deviations[self._period_of])
        return sum_by(caplets.owner, np.maximum(caplets.sign * (received - paid), 0.0) + time_values), vegas


def europeans_value(model: GaussianModel, options: EuropeanOptions) -> Valuation:
    return by_quadrature(
        lambda nodes: float(EuropeanPricer(options, nodes).price(model).values.sum()), model.factors > 1
    )


def caplets_value(model: GaussianModel, caplets: Caplets) -> Valuation:
    return Valuation(float(CapletPricer(caplets).price(model).values.sum()))


def futures_value(model: GaussianModel, part: FuturesPayoff) -> Valuation:
    """The expected growth is the forward one, raised by its log's covariance with ∫ r dt to the period's end."""
    fixing, start, end = floats([part.fixing]), floats([part.start]), floats([part.end])
    to_end = model.loading(fixing, end)[0]
    exposure = to_end - model.loading(fixing, start)[0]
    covariance = exposure @ (model.accrual_covariance(0 * fixing, fixing)[0] + model.covariance(fixing)[0] @ to_end)
    if isinstance(part, CompoundedFuturesPayoff):
        covariance += model.accrual_variance(start, end)[0]
    return Valuation(float(part.constant + part.scale * model.curve.growth(start, end)[0] * np.exp(covariance)))


def cash_settlement_value(model: GaussianModel, part: CashSettlement) -> Valuation:
    return by_quadrature(lambda nodes: _cash_settlement(model, part, nodes), model.factors > 1)


def _cash_settlement(model: GaussianModel, part: CashSettlement, nodes: int) -> float:
    """By Gauss–Legendre quadrature over the side of the boundary on which the option pays, and Gauss–Hermite across."""
    swap = Flows.netted(part.floating, part.annuity.scaled(floats([-part.strike]))).scaled(floats([part.sign]))
    root, first = cholesky(model.covariance(part.fixing))[0], np.zeros(1, dtype=np.int64)

    def terms(flows: Flows) -> tuple[Array, Array]:
        # Measured against the bond that matures at settlement, which is the numeraire.
        loadings = model.loading(np.full(len(flows.times) + 1, part.fixing[0]), np.append(flows.times, part.payment))
        return flows.amounts * model.curve.discount(flows.times), (loadings[:-1] - loadings[-1]) @ root

    values, vols = terms(swap)
    axes = principal_axes(swap.owner, first, values, vols)[0]
    rotated, legs = vols @ axes, [(amounts, each @ axes) for amounts, each in map(terms, (part.floating, part.annuity))]
    shares, weights = gauss_legendre(_NODES)
    total = 0.0
    for point, weight in zip(*cross_rule(nodes, axes.shape[1] - 1), strict=True):
        tilted = values * np.exp(-rotated[:, 1:] @ point - 0.5 * (rotated[:, 1:] ** 2).sum(axis=1))
        # From the boundary, or from where the density begins, to where it has gone.
        near = max(float(sign_change(swap.owner, first, tilted, rotated[:, 0], np.ones(1))[1][0]), -_TAIL)
        length = max(near, 0.0) + _TAIL - near
        z = np.column_stack([near + length * shares, np.tile(point, (_NODES, 1))])
        floating, annuity = (np.exp(-z @ each.T - 0.5 * (each**2).sum(axis=1)) @ amounts for amounts, each in legs)
        payoffs = part.cash_annuity(rates := floating / annuity) * np.maximum(part.sign * (rates - part.strike), 0.0)
        total += weight * length * (weights * normal_pdf(z[:, 0])) @ payoffs
    return float(part.size @ model.curve.discount(part.payment) * total)
