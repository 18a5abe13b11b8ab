"""Whether paths reach the tail that holds a trade's value.

Where rates spread very widely, a long bond gets its value from paths too rare to be drawn. The mean and its standard
error then both come out far too small, and only the known price of that bond shows it.
"""

import numpy as np

from ratecli.engines.monte_carlo.paths import Needs, Paths
from ratecli.market.curve import Curve
from ratecli.numerics.arrays import SAME_TIME, Array, floats

MISSED_TAIL = (
    "Monte Carlo fails to reprice the trade's longest bond, as its paths miss a rare tail "
    "(try another --engine, or lower vols)"
)
# A smaller gap is noise, or the bias of the steps.
_STANDARD_ERRORS, _SHARE = 4.0, 0.02


def longest_bond(paths: Paths, needs: Needs) -> Array:
    """Deflated, as the last look at the curve finds it."""
    last = needs.times.max(initial=0.0)
    bond = paths.worth(last, floats([needs.horizon]), np.ones(1)) if needs.horizon > last + SAME_TIME else 1.0
    return floats(bond * paths.deflator(floats([last]))[0])


def missed_value(by_stream: Array, needs: Needs, curve: Curve) -> float:
    """Of that bond, given its mean in each stream. Zero if the paths reprice it."""
    known = float(curve.discount(floats([needs.horizon]))[0])
    gap, noise = known - float(by_stream.mean()), float(by_stream.std(ddof=1) / np.sqrt(len(by_stream)))
    return gap if gap > max(_STANDARD_ERRORS * noise, _SHARE * known) else 0.0
