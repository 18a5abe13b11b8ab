"""Hull and White (1990): dr = (θ(t) − κr)dt + σ dW, with θ(t) chosen to reprice today's curve."""

from ratecli.models.gaussian.one_factor import OneFactorGaussian
from ratecli.models.parameters import mean_reversion, normal_vol


class HullWhite(OneFactorGaussian):
    name = "hull-white"
    summary = "One normal factor; fits the curve exactly. The usual first choice."
    flaws = "All rates move together. No skew. Stepwise parameters can overfit."
    equation = "dr = (theta(t) - kappa r) dt + sigma dW"
    parameters = (
        mean_reversion("kappa", lowest=-1.0, scan=(-0.1, 0.0, 0.1, 0.5, 3.0), shape="steps"),
        normal_vol("sigma", "vol of the short rate", "steps"),
    )
