"""The LIBOR market model of Brace, Gatarek and Musiela (1997), on term or overnight rates.

Each caplet's rate plus the shift is lognormal, with vol k·((a + bτ)e^(−cτ) + d), where τ is the time to its fixing.
Within a period, the rest of that period's rate keeps the vol of τ = 0. So the vol of a compounded rate fades
linearly (Lyashenko and Mercurio, 2019), and a swap that starts between two of the model's dates loses no vol.
"""

import math
from functools import lru_cache

import numpy as np

from ratecli.dates.tenor import Tenor
from ratecli.errors import InputError
from ratecli.market.index import Index
from ratecli.models.forward.core import ForwardModel
from ratecli.models.parameters import Parameter
from ratecli.numerics.arrays import SAME_TIME, Array, floats
from ratecli.records import record
from ratecli.units import DECIMAL, GENERAL, PERCENT

_MOST_FACTORS = 400


@record
class Rates:
    """The periods between `edges`, from today. No term rate runs from today to spot, so that one is not `alive`."""

    edges: Array
    fixing: Array
    accrual: Array
    forward: Array
    alive: Array

    @classmethod
    def up_to(cls, index: Index, horizon: float) -> "Rates":
        scheduler, rules = index.scheduler, index.conventions
        period = rules.caplet_frequency
        counts = range(1, math.ceil(horizon / period.years) + 3)
        ends = scheduler.from_spot([Tenor(period.months * n, period.days * n, "") for n in counts])
        edges = np.unique(np.concatenate([[0.0, scheduler.spot], ends]))
        edges = edges[: edges.searchsorted(max(horizon - SAME_TIME, ends[0])) + 1]
        starts, ends = edges[:-1], edges[1:]
        accrual = np.maximum(index.timeline.year_fraction(rules.float_day_count, starts, ends), 1e-4)
        forward = (index.projection.growth(starts, ends) - 1) / accrual
        fixing = starts if rules.overnight else scheduler.fixing(starts)
        return cls(edges, fixing, accrual, forward, floats(rules.overnight | (starts >= scheduler.spot)))

    @property
    def middles(self) -> Array:
        return (self.edges[1:] + self.edges[:-1]) / 2

    def shares(self, shift: float) -> Array:
        """The share of each period's growth that is lognormal; the rest is its growth at a rate of −shift."""
        return self.alive * np.maximum(self.accrual * (self.forward + shift), 0.0) / (1 + self.accrual * self.forward)


class LiborMarketModel(ForwardModel):
    family = "lmm"
    name = "lmm"
    summary = "A shifted lognormal rate for each caplet; reprices the caps at the money exactly. Rates decorrelate."
    flaws = "Only caps have a closed form. One shift sets every skew, and there is no smile."
    equation = "vol of L + shift = k ((a + b tau) exp(-c tau) + d), tau = time to fixing; correlation exp(-beta |dT|)"
    cure = "Lognormal vols this high compound without limit: give a larger shift, with the lower vols that go with it."
    # Each trade has the correlation reduced over its own rates.
    shares_paths = False
    parameters = (
        Parameter("a", "vol at fixing, less d", DECIMAL, 0.02, (-3.0, 5.0), 0.03),
        Parameter("b", "slope of the hump", DECIMAL, 0.1, (-5.0, 10.0), 0.05),
        Parameter("c", "decay of the hump", DECIMAL, 0.6, (0.01, 10.0), 0.1, (0, math.inf), scan=(0.05, 0.2, 0.7, 2.5)),
        Parameter("d", "vol far from fixing", DECIMAL, 0.14, (0.0, 5.0), 0.03, (0, math.inf)),
        Parameter(
            "k",
            "scale of the vols of rates that end by each time",
            DECIMAL,
            1.0,
            (0.0, 20.0),
            0.05,
            (0, math.inf),
            1.0,
            shape="steps",
            solved_exactly=True,
        ),
        Parameter("beta", "decay of correlation", DECIMAL, 0.1, (0.0, 3.0), 0.03, (0, 100), 0.1, ("swaptions+caps",)),
        Parameter("shift", "shift of the rates", PERCENT, 0.0, (0.0, 0.5), 0.005, (-0.5, 0.9), default=0.0),
        Parameter("factors", "number of factors", GENERAL, 3, (1, 10), 1, (1, _MOST_FACTORS), 3, shape="whole"),
    )

    def shape(self, waits: Array) -> Array:
        """The vol before scaling, at these times to fixing."""
        a, b, c, d = map(self.number, "abcd")
        waits = np.maximum(waits, 0.0)
        return floats((a + b * waits) * np.exp(-c * waits) + d)

    def scales(self, rates: Rates) -> Array:
        return self.steps("k").at(rates.middles)

    def loadings(self, rates: Rates, horizon: float) -> Array:
        """Unit rows whose products are the correlations: (rates, factors).

        The factors are the principal components of the rates that are still to fix, up to the `horizon`. Any
        other rate moves with its neighbour.
        """
        is_open = (rates.alive > 0) & (self.index.conventions.overnight | (rates.fixing > SAME_TIME))
        used = np.flatnonzero(is_open & (rates.middles < horizon))
        if len(used) < 2:
            return np.ones((len(rates.fixing), 1))
        rows = _components(rates.fixing[used].tobytes(), self.number("beta"), int(self.number("factors")))
        return floats(rows[np.clip(np.arange(len(rates.fixing)) - used[0], 0, len(used) - 1)])

    def check(self, horizon: float) -> None:
        self.check_curve(horizon)

    def check_curve(self, horizon: float) -> None:
        rates, shift = Rates.up_to(self.index, horizon), self.number("shift")
        forwards = np.where(rates.alive > 0, rates.forward, np.inf)
        if (lowest := float(forwards.min())) + shift <= 0:
            raise InputError(
                f"lmm needs every forward rate above minus its shift, {PERCENT.brief(shift)}, and the one from "
                f"{self.index.timeline.describe(rates.edges[forwards.argmin()])} is {PERCENT.brief(lowest)}",
                f"Give a larger shift, such as shift={math.ceil(100 * -lowest + 1)}%.",
            )

    def remarks(self) -> list[str]:
        waits = np.linspace(0.0, 30.0, 361)
        if (vols := self.shape(waits)).min() >= 0:
            return []
        return [
            f"the abcd vol is negative {waits[vols.argmin()]:.2g} years before fixing, so those rates move against "
            "the others. Hold a parameter, as in --fix a=0, or leave out the shortest expiries."
        ]


@lru_cache(maxsize=512)
def _components(times: bytes, beta: float, factors: int) -> Array:
    """The inverse of exponential correlations is tridiagonal, so its lowest eigenvectors come cheaply."""
    from scipy.linalg import eigh_tridiagonal

    gaps = max(beta, 1e-7) * np.diff(np.frombuffer(times))
    links = np.exp(-gaps) / -np.expm1(-2 * gaps)
    diagonal = 1 + np.append(links * np.exp(-gaps), 0.0) + np.append(0.0, links * np.exp(-gaps))
    values, vectors = eigh_tridiagonal(diagonal, -links, select="i", select_range=(0, min(factors, len(diagonal)) - 1))
    # Each component's sign is pinned, so that nearby models share their paths.
    rows = vectors * np.where(vectors[0] < 0, -1.0, 1.0) / np.sqrt(values)
    rows[:, 0] += 1e-100
    return floats(rows / np.linalg.norm(rows, axis=1, keepdims=True))
