"""Ball and Torous's formula: Black's, on the forward price of a zero bond."""

import numpy as np

from ratecli.engines.base import Valuation
from ratecli.models.ball_torous import BallTorous
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.option_formulas import black_time_value
from ratecli.products.contract import EuropeanOptions


def option_values(model: BallTorous, options: EuropeanOptions) -> Array:
    strike, bond = (options.flows.amounts * model.curve.discount(options.flows.times)).reshape(-1, 2).T
    deviation = np.sqrt(model.forward_variance * options.expiry)
    return floats(np.maximum(strike + bond, 0.0) + black_time_value(np.abs(bond), np.abs(strike), deviation)[0])


def options_value(model: BallTorous, options: EuropeanOptions) -> Valuation:
    return Valuation(float(option_values(model, options).sum()))
