"""Black and Karasinski (1991): d ln(r + shift) = (θ(t) − κ ln(r + shift))dt + σ dW."""

from ratecli.models.diffusion.lognormal import SHIFT, Lognormal, lognormal_vol
from ratecli.models.parameters import mean_reversion
from ratecli.numerics.arrays import Array
from ratecli.numerics.exponentials import capped_exp


class BlackKarasinski(Lognormal):
    family = "black-karasinski"
    name = "black-karasinski"
    summary = "One lognormal factor with mean reversion; fits the curve exactly. The usual check on Hull-White."
    flaws = "No closed forms. Its skew is fixed by the shift. The expected value of a bank account is infinite."
    equation = "d ln(r + shift) = (theta(t) - kappa ln(r + shift)) dt + sigma dW"
    parameters = (
        mean_reversion("kappa", lowest=-0.2, scan=(0.0, 0.1, 1.0), shape="steps"),
        lognormal_vol("sigma", "relative vol of the shifted short rate", "steps"),
        SHIFT,
    )

    def shape(self, times: Array, states: Array) -> Array:
        return capped_exp(states)
