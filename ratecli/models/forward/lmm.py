"""The LIBOR market model of Brace, Gatarek and Musiela (1997), on term or overnight rates.

Each caplet's rate plus the shift is lognormal, with vol scale·k·((a + bτ)e^(−cτ) + d), where τ is the time to its
fixing, `scale` steps with calendar time, and `k` with the rate.
Within a period, the rest of that period's rate keeps the vol of τ = 0. So the vol of a compounded rate fades
linearly (Lyashenko and Mercurio, 2019), and a swap that starts between two of the model's dates loses no vol.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ratecli.dates.tenor import Tenor
from ratecli.errors import InputError
from ratecli.market.index import Index
from ratecli.models.base import Values
from ratecli.models.forward.core import ForwardModel
from ratecli.models.parameters import Parameter, vol_scale
from ratecli.numerics.arrays import SAME_TIME, Array, floats
from ratecli.records import record
from ratecli.units import DECIMAL, GENERAL, PERCENT

_MOST_FACTORS = 400
_WITH_SWAPTIONS = ("swaptions", "swaptions+caps", "smile")
# A fitted shift clears the lowest forward by this, so that the rate keeps some vol, and the curve can be bumped.
_CLEARANCE = 0.0025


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
    equation = "vol of L + shift = scale k ((a + b tau) exp(-c tau) + d), tau to fixing; correlation exp(-beta |dT|)"
    cure = "Lognormal vols this high compound without limit: give a larger shift, with the lower vols that go with it."
    # Each trade has the correlation reduced over its own rates.
    shares_paths = False
    # A normal vol is about scale × k × abcd × (rate + shift).
    has_bent_valleys = True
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
            is_smoothed=True,
        ),
        replace(vol_scale("scale of all vols, up to each time"), is_smoothed=True),
        Parameter(
            "beta",
            "decay of correlation",
            DECIMAL,
            0.1,
            (0.0, 3.0),
            0.03,
            (0, 100),
            0.1,
            _WITH_SWAPTIONS,
            scan=(0.0, 0.03, 0.2),
            unidentified="these quotes do not identify the correlation between rates, which caps cannot see and "
            "swaptions confound with the shape of the vols. Before pricing a Bermudan or a spread of rates, take "
            "beta from history, and hold it with --fix.",
        ),
        Parameter(
            "shift",
            "shift of the rates",
            PERCENT,
            0.0,
            (0.0, 0.5),
            0.005,
            (-0.5, 0.9),
            default=0.0,
            fitted_to=(*_WITH_SWAPTIONS, "strikes"),
            scan=(0.0, 0.04, 0.25),
        ),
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

    def _lowest_forward(self, horizon: float) -> tuple[float, float]:
        """The rate, and the start of its period."""
        rates = Rates.up_to(self.index, horizon)
        forwards = np.where(rates.alive > 0, rates.forward, np.inf)
        return float(forwards.min()), float(rates.edges[forwards.argmin()])

    def curve_floors(self, horizon: float) -> Values:
        lowest = self._lowest_forward(horizon)[0]
        return {"shift": _CLEARANCE - lowest} if lowest + self.number("shift") <= 0 else {}

    def check_curve(self, horizon: float) -> None:
        (lowest, start), shift = self._lowest_forward(horizon), self.number("shift")
        if lowest + shift <= 0:
            raise InputError(
                f"lmm needs every forward rate above minus its shift, {PERCENT.brief(shift)}, and the one from "
                f"{self.index.timeline.describe(start)} is {PERCENT.brief(lowest)}",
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

    # At zero there is no inverse. The floor slopes, or a search that lands on zero would see no way off it.
    gaps = max(beta, 1e-7 + 0.999 * beta) * np.diff(np.frombuffer(times))
    links = np.exp(-gaps) / -np.expm1(-2 * gaps)
    diagonal = 1 + np.append(links * np.exp(-gaps), 0.0) + np.append(0.0, links * np.exp(-gaps))
    values, vectors = eigh_tridiagonal(diagonal, -links, select="i", select_range=(0, min(factors, len(diagonal)) - 1))
    # Each component's sign is pinned, so that nearby models share their paths.
    rows = vectors * np.where(vectors[0] < 0, -1.0, 1.0) / np.sqrt(values)
    rows[:, 0] += 1e-100
    return floats(rows / np.linalg.norm(rows, axis=1, keepdims=True))
