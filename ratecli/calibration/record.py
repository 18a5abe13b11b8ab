"""How a model's parameters came about, so that they can follow a market that moves."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import field
from typing import TYPE_CHECKING

from ratecli.market.market import Market
from ratecli.models.base import Values
from ratecli.models.layout import ParameterLayout
from ratecli.numerics.arrays import Array
from ratecli.records import record

if TYPE_CHECKING:
    from ratecli.calibration.problem import Problem
    from ratecli.calibration.targets import Target


@record(eq=False)
class Stage:
    """One fit, of which the parameters named in `exports` are kept.

    `target_in` gives its quotes in another market, and `normal_vols_in` a row of their vols for each of several
    markets with today's curves. `quotes` are the vol quotes behind them.
    `memo` holds what risk has worked out, for the other trades that share this fit.
    """

    problem: "Problem"
    values: Values
    exports: tuple[str, ...]
    target_in: Callable[[Market], "Target"]
    normal_vols_in: Callable[[Sequence[Market]], Array]
    quotes: Callable[[Market], Collection[object]]
    # Its vols come from a smile that moves with forwards of any length.
    sees_whole_curve: bool = False
    memo: dict[object, object] = field(default_factory=dict)


@record
class CalibrationRecord:
    """`values` are all the parameters: those `given`, the defaults, and what the stages export."""

    layout: ParameterLayout
    given: Mapping[str, float]
    values: Values
    stages: tuple[Stage, ...] = ()
