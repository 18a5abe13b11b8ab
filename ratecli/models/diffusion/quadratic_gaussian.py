"""The one-factor quadratic Gaussian model: r = φ(t) + z + cz², dz = −κz dt + σ dW."""

from ratecli.models.diffusion.core import NormalState
from ratecli.models.parameters import Parameter, mean_reversion, normal_vol
from ratecli.numerics.arrays import Array
from ratecli.units import DECIMAL


class QuadraticGaussian(NormalState):
    name = "quadratic-gaussian"
    summary = "Hull-White with a skew: vols rise with rates. Fits the curve exactly."
    flaws = "Rates have a floor, 1/(4 curvature) below phi(t). Quotes at the money barely see the curvature."
    equation = "r = phi(t) + z + curvature z^2, dz = -kappa z dt + sigma dW"
    parameters = (
        mean_reversion("kappa", lowest=-0.2, scan=(0.0, 0.1, 1.0)),
        normal_vol("sigma", "vol of the short rate today", "steps"),
        Parameter("curvature", "bend of the rate in its factor", DECIMAL, 2.0, (0.0, 100.0), 2.0, (0.0, 1e4)),
    )

    def shape(self, times: Array, states: Array) -> Array:
        return states * (1 + self.number("curvature") * states)
