"""Rolling a set of rights back through their dates."""

import numpy as np

from ratecli import progress
from ratecli.engines.gaussian_coupons import coupon_values
from ratecli.engines.grid.kinks import positive_part
from ratecli.engines.grid.layers import Geometry, Layer
from ratecli.errors import NumericalError
from ratecli.models.gaussian.core import GaussianModel
from ratecli.numerics.arrays import Array, Integers, floats, row_starts
from ratecli.numerics.matrices import quadratic
from ratecli.products.contract import OBLIGATION, ExerciseSchedule
from ratecli.products.flows import Flows
from ratecli.records import record


@record
class Decision:
    """What using a right gains its owner over waiting, at each node of its date."""

    layer: Layer
    gains: Array


def exercise_flows(rights: ExerciseSchedule) -> Flows:
    """With a row per date, all the fixed flows that its right brings."""
    underlying = rights.underlying
    dates, flows = np.nonzero(underlying.owner >= np.arange(len(rights.times))[:, None])
    none = Flows(np.arange(len(rights.times)), rights.times, np.zeros(len(rights.times)))
    return Flows.netted(none, rights.fees, Flows(dates, underlying.times[flows], underlying.amounts[flows]))


class Rollback:
    """Holds all that does not depend on the grid's refinement."""

    def __init__(self, model: GaussianModel, rights: ExerciseSchedule) -> None:
        self._model, self._rights = model, rights
        times, where = np.unique(np.append(0.0, rights.times), return_inverse=True)
        self._layer_of: Integers = where[1:]
        flows = exercise_flows(rights)
        covariance = model.covariance(times)
        if not np.isfinite(covariance).all():
            raise NumericalError("the model's variance overflows", "Check the parameters for extreme values.")
        last_payment = max([flows.times.max(), *(each.payment.max() for each in rights.coupons)])
        self.geometry = Geometry.of(model, times, float(last_payment))
        self._step_levels, self._step_loadings = model.bond_terms(times[:-1], times[1:])
        layers = self._layer_of[flows.owner]
        self._loadings = model.loading(times[layers], flows.times)
        forward = model.curve.exponent(times)[layers] - model.curve.exponent(flows.times)
        self._amounts = flows.amounts * np.exp(forward - 0.5 * quadratic(self._loadings, covariance[layers]))
        self._edges = np.append(np.flatnonzero(row_starts(flows.owner)), len(flows.owner)).tolist()

    def value(self, refinement: float, decisions: list[Decision] | None = None) -> float:
        """Today's value of the rights. `decisions`, if given, is filled from the last date back."""
        rights, geometry = self._rights, self.geometry
        date = len(rights.times) - 1
        later: Layer | None = None
        for position in reversed(range(len(geometry.times))):
            progress.report("rolling back", 1 - position / len(geometry.times))
            layer = Layer(geometry, position, refinement)
            states = layer.states
            # The first row is the rights that are left; a second holds the general coupons to come.
            if later is None:
                values = np.zeros((1 + bool(rights.coupons), states.shape[1]))
            else:
                bond = np.exp(self._step_levels[position] - self._step_loadings[position] @ states)
                values = later.expectation(values, states) * bond
            waiting = values[0].copy() if decisions is not None else 0.0
            while date >= 0 and self._layer_of[date] == position:
                side, exercise = rights.sides[date], self._exercise_value(date, states, values)
                if decisions is not None:
                    # Rights of the same moment never both gain, so each is decided against waiting.
                    decisions.append(Decision(layer, side * (exercise - waiting)))
                if side == OBLIGATION:
                    values[0] = exercise
                else:
                    values[0] += side * _positive(side * (exercise - values[0]), layer)
                date -= 1
            later = layer
        return float(values[0, 0])

    def _exercise_value(self, date: int, states: Array, values: Array) -> Array:
        """Also adds this date's coupons to the second row of `values`."""
        rights, rows = self._rights, slice(self._edges[date], self._edges[date + 1])
        exercise = self._amounts[rows] @ np.exp(-self._loadings[rows] @ states)
        if rights.coupons:
            values[1] += coupon_values(self._model, rights.coupons_of(date), rights.times[date], states)
            exercise += values[1]
        return floats(exercise)


def _positive(gains: Array, layer: Layer) -> Array:
    if not layer.half:
        return np.maximum(gains, 0.0)
    if layer.factors == 1:
        return positive_part(gains)
    # The kink is corrected along the axis that crosses it more often, near the middle, where it matters.
    square = gains.reshape(layer.shape)
    middle = square[layer.half // 2 : -layer.half // 2, layer.half // 2 : -layer.half // 2] > 0
    if np.count_nonzero(np.diff(middle, axis=1)) >= np.count_nonzero(np.diff(middle, axis=0)):
        return positive_part(square).ravel()
    return positive_part(square.T).T.ravel()
