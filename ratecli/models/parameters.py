"""How a model declares a parameter. Calibration, `ratecli models`, the docs and the tests read this."""

import math
from typing import Literal

from ratecli import limits
from ratecli.errors import InputError, Place
from ratecli.records import record
from ratecli.units import DECIMAL, GENERAL, PERCENT, Quantity, Unit

Shape = Literal["number", "steps", "list", "matrix", "correlation", "count", "whole", "table"]


@record
class Parameter:
    """
    start: a typical value, where a calibration begins.
    bounds: how far a calibration may go unless told otherwise.
    resolution: the smallest change that matters to a user. Calibration scales by it, and does not call a
        parameter weak for an uncertainty below it.
    domain: where the model is defined, ends included.
    default: stands unless the user gives or guesses a value, or the target has one of the traits in `fitted_to`.
    needs_terms: it shows only across expiries and tenors, and stays at its start where the vols can take up all.
    solved_exactly: it is left out of the search, and then solved in steps to meet the caps at the money.
    stepped_for: the targets to which it is fitted in steps, unasked.
    scan: values to search from, for a parameter along which fits have several local minima.
    is_vol: the curve sees only its square.
    is_scale: a factor on the model's other vols, there to give them steps.
    is_smoothed: a factor about 1, whose steps a penalty keeps smooth when they are fitted with other parameters.
    unidentified: what to tell a user whose quotes do not determine it.
    acts_by_square: every price sees only its square, so a search in the value itself would stick at zero.
    shape: `steps` may change with time; a `list`, `matrix` or `correlation` has entries per factor, whose
        number is the `count`. The other fields then describe each entry. A `table` has a value per tenor, and a
        `whole` number is never fitted.
    per_factor: with several factors, a number, step or row of a table becomes a list.
    """

    name: str
    meaning: str
    unit: Unit
    start: float
    bounds: tuple[float, float]
    resolution: float
    domain: tuple[float, float] = (-math.inf, math.inf)
    default: float | None = None
    fitted_to: tuple[str, ...] = ()
    stepped_for: tuple[str, ...] = ()
    scan: tuple[float, ...] = ()
    is_vol: bool = False
    is_scale: bool = False
    shape: Shape = "number"
    per_factor: bool = False
    needs_terms: bool = False
    solved_exactly: bool = False
    is_smoothed: bool = False
    unidentified: str = ""
    acts_by_square: bool = False

    def check(self, value: float, place: Place) -> float:
        low, high = self.domain
        if not low <= value <= high:
            limit = f"at least {self.show(low)}" if value < low else f"at most {self.show(high)}"
            raise InputError(
                f"{self.name} = {self.show(value)} is outside the model's domain",
                f"The {self.meaning} must be {limit}.",
                place,
            )
        if self.shape in ("count", "whole") and value % 1:
            raise InputError(f"{self.name} = {value:g} is not a whole number", "Correct it.", place)
        return value

    def show(self, value: float) -> str:
        return self.unit.brief(value)

    def quantity(self, value: float) -> Quantity:
        return Quantity(value, self.unit)


def rate(name: str, meaning: str, start: float = 0.03, shape: Shape = "number") -> Parameter:
    return Parameter(name, meaning, PERCENT, start, bounds=(-1.0, 3.0), resolution=0.005, shape=shape)


def positive_rate(name: str, meaning: str, start: float = 0.03, lowest: float = 0.0) -> Parameter:
    return Parameter(name, meaning, PERCENT, start, (lowest, 3.0), resolution=0.005, domain=(lowest, 10.0))


def normal_vol(name: str, meaning: str, shape: Shape = "number") -> Parameter:
    return Parameter(name, meaning, PERCENT, 0.01, (0.0, 1.0), 0.001, domain=(0, math.inf), is_vol=True, shape=shape)


def vol_scale(meaning: str) -> Parameter:
    return Parameter(
        "scale", meaning, DECIMAL, 1.0, (0.0, 20.0), 0.1, (0, math.inf), 1.0, is_vol=True, is_scale=True, shape="steps"
    )


def mean_reversion(
    name: str,
    lowest: float,
    scan: tuple[float, ...],
    start: float = 0.03,
    meaning: str = "speed of mean reversion",
    shape: Shape = "number",
) -> Parameter:
    return Parameter(name, meaning, DECIMAL, start, (lowest, 10.0), resolution=0.03, scan=scan, shape=shape)


def correlation(name: str, meaning: str, start: float) -> Parameter:
    return Parameter(name, meaning, DECIMAL, start, (-1.0, 1.0), resolution=0.25, domain=(-1.0, 1.0))


def factor_count(default: int) -> Parameter:
    most = limits.FACTORS
    return Parameter("factors", "number of factors", GENERAL, default, (1, most), 1, (1, most), default, shape="count")
