"""Ball and Torous (1983): each of two bond prices follows a Brownian bridge to par.

An option is hedged with the two bonds, so the bridges' drifts drop out of its price.
"""

from dataclasses import replace

from ratecli.models.base import Model
from ratecli.models.parameters import correlation, normal_vol


class BallTorous(Model):
    family = "bridges"
    name = "ball-torous"
    summary = "Black's formula for an option on a zero-coupon bond, from the vols of two bond prices."
    flaws = "No short rate, and nothing rules out arbitrage. Options see only one mix of the three parameters."
    equation = "ln P(t,m) = (1 - t/m) ln P(0,m) + a Brownian bridge, for m at expiry and at maturity"
    parameters = (
        replace(normal_vol("sigma_bond", "price vol of the underlying bond"), start=0.04, resolution=0.004),
        normal_vol("sigma_expiry", "price vol of the bond that matures at expiry"),
        correlation("rho", "correlation of the two", 0.8),
    )
    preferred_target = "bond-options"
    only_prices = (
        "bond-option",
        "it describes two zero-coupon bonds and no short rate, so it prices only European options on such a bond",
    )

    @property
    def forward_variance(self) -> float:
        """Per year, of the log of the bond's forward price."""
        bond, expiry, rho = map(self.number, ("sigma_bond", "sigma_expiry", "rho"))
        return max(bond**2 + expiry**2 - 2 * rho * bond * expiry, 0.0)
