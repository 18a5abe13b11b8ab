"""European options and caplets under a Gaussian model, a whole batch per call."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ratecli.market.curve import Curve
from ratecli.models.gaussian.core import GaussianModel
from ratecli.numerics.arrays import Array, floats, sum_by
from ratecli.numerics.lognormal_sums import option_on_lognormal_sum, sign_change
from ratecli.numerics.normal import normal_pdf
from ratecli.numerics.option_formulas import black_time_value
from ratecli.products.contract import Caplets, CashSwaption, EuropeanOptions, Flows, Margined

_TAIL, _NODES = 10.0, 80


@dataclass(frozen=True)
class Priced:
    """Each row's value, and its first-order change under a nearby model, which costs far less than a price."""

    values: Array
    change: Callable[[GaussianModel], Array]


class EuropeanPricer:
    """Options on fixed flows. At expiry each flow is lognormal, so an option is one on a sum of lognormals."""

    def __init__(self, options: EuropeanOptions) -> None:
        self._flows, self._expiry = options.flows, options.expiry
        self._flow_expiry = options.expiry[options.flows.owner]
        self._discounted: tuple[Curve, Array] | None = None

    def price(self, model: GaussianModel) -> Priced:
        owner, values, vols = self._flows.owner, self._values(model), self._vols(model)
        option = option_on_lognormal_sum(owner, values, vols)

        def change(other: GaussianModel) -> Array:
            moved = option.by_value * (self._values(other) - values)
            return sum_by(owner, moved + (option.by_vol * (self._vols(other) - vols)).sum(axis=1))

        return Priced(option.value, change)

    def deviations(self, model: GaussianModel) -> Array:
        """The standard deviation of each underlying's value at expiry, with the flows' weights frozen."""
        exposures = self._values(model)[:, None] * self._vols(model)
        return floats(np.sqrt(sum(sum_by(self._flows.owner, factor) ** 2 for factor in exposures.T)))

    def _values(self, model: GaussianModel) -> Array:
        # Through a calibration the market's curve stays the same.
        if self._discounted is None or self._discounted[0] is not model.curve:
            self._discounted = model.curve, self._flows.amounts * model.curve.discount(self._flows.times)
        return self._discounted[1]

    def _vols(self, model: GaussianModel) -> Array:
        """Each flow's log deviation at expiry, on independent factors: (flows, factors)."""
        deviation = np.sqrt(model.covariance(self._expiry)[:, 0, :])
        return model.loading(self._flow_expiry, self._flows.times) * deviation[self._flows.owner]


class CapletPricer:
    """The growth is lognormal under the measure of the period's end, so Black's formula is exact."""

    def __init__(self, caplets: Caplets) -> None:
        self._caplets = caplets

    def price(self, model: GaussianModel) -> Priced:
        values = self._values(model)
        return Priced(values, lambda other: self._values(other) - values)

    def _values(self, model: GaussianModel) -> Array:
        caplets = self._caplets
        variance = model.growth_variance(caplets.fixing, caplets.start, caplets.end)
        if caplets.compounded:
            variance = variance + model.accrual_variance(caplets.start, caplets.end)
        received = caplets.scale * model.curve.discount(caplets.start)
        paid = caplets.strike * model.curve.discount(caplets.end)
        time_value = black_time_value(received, paid, np.sqrt(variance))[0]
        return sum_by(caplets.owner, np.maximum(caplets.sign * (received - paid), 0.0) + time_value)


def pricer_for(options: EuropeanOptions | Caplets) -> EuropeanPricer | CapletPricer:
    return EuropeanPricer(options) if isinstance(options, EuropeanOptions) else CapletPricer(options)


def margined_value(model: GaussianModel, part: Margined) -> float:
    """The expected growth is the forward one, raised by its log's covariance with ∫ r dt to the period's end."""
    fixing, start, end = floats([part.fixing]), floats([part.start]), floats([part.end])
    to_end = model.loading(fixing, end)[0]
    exposure = to_end - model.loading(fixing, start)[0]
    covariance = exposure @ (model.integral_covariance(fixing)[0] + model.covariance(fixing)[0] @ to_end)
    if part.compounded:
        covariance += model.accrual_variance(start, end)[0]
    return float(part.constant + part.scale * model.curve.growth(start, end)[0] * np.exp(covariance))


def cash_swaption_value(model: GaussianModel, part: CashSwaption) -> float:
    """By Gauss–Legendre quadrature over the side of the boundary on which the option pays."""
    flows = Flows.netted(part.floating, part.annuity.scaled(floats([-part.strike])))
    expiry = floats([part.expiry])
    deviation = np.sqrt(model.covariance(expiry)[0, 0, 0])

    def vols(times: Array) -> Array:
        # Measured against the bond that matures at settlement, which is the numeraire.
        loadings = model.loading(np.full(len(times) + 1, part.expiry), np.append(times, part.settlement))[:, 0]
        return floats((loadings[:-1] - loadings[-1]) * deviation)

    def value(of: Flows, z: Array) -> Array:
        each = vols(of.times)
        return floats(np.exp(-np.outer(z, each) - each**2 / 2) @ (of.amounts * model.curve.discount(of.times)))

    values = flows.amounts * model.curve.discount(flows.times)
    boundary = float(sign_change(flows.owner, np.zeros(1, dtype=np.int64), values, vols(flows.times))[1][0])
    # From the boundary, or from where the density begins, to where it has gone.
    near = max(part.sign * boundary, -_TAIL)
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    half = (max(near, 0.0) + _TAIL - near) / 2
    z = part.sign * (near + half * (nodes + 1))
    payoffs = part.payoff(value(part.floating, z) / value(part.annuity, z))
    return float(model.curve.discount(floats([part.settlement]))[0] * half * (weights * normal_pdf(z)) @ payoffs)
