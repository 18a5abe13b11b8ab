"""One day's fit, and its row in the history."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import field
from datetime import date

from ratecli.errors import NOWHERE, NumericalError, Place, RatecliError
from ratecli.inputs.market_days import MarketDay
from ratecli.inputs.times import match_tenor
from ratecli.messages import Message
from ratecli.models.base import Model
from ratecli.outputs.tables import Row, Table
from ratecli.records import record
from ratecli.workflows.calibrate import FitRequest, fit_market, own_curve_gap

LAST_COLUMNS = ("rms_bp", "status", "reason")
# The graver first.
_DOUBTS = {"at-bound": "on a bound", "weak": "barely determined"}


@record
class DayFit:
    day: date | None
    status: str
    reason: str | None = None
    values: Mapping[str, float] = field(default_factory=dict)
    rms_bp: float | None = None
    messages: tuple[Message, ...] = ()
    error: RatecliError | None = None


def fit_day(request: FitRequest, market: MarketDay) -> DayFit:
    """From the same starts as `calibrate`, never from yesterday's fit: no day depends on another."""
    try:
        file = market.market()
        messages = file.all_messages()
        fitted = fit_market(request, file, messages)
        own_curve_gap(request, fitted, file, messages)
        values = {each.name: float(fitted.values[each.name]) for each in fitted.layout.parameters}
        rms_bp = float(fitted.comparison.rms_bp)
        if not all(map(math.isfinite, [rms_bp, *values.values()])):
            raise OverflowError("the fit is not finite")
    except RatecliError as error:
        return _failed(market, error)
    except (ArithmeticError, ValueError) as error:
        # NumPy's LinAlgError and SciPy's refusal of a NaN are ValueErrors.
        remedy = "Check the day's quotes for extreme values."
        return _failed(market, NumericalError(f"the numerics failed ({error})", remedy, Place(market.source)))
    doubts = {
        status: f"{words}: {', '.join(names)}"
        for status, words in _DOUBTS.items()
        if (names := [name for name in values if fitted.verdicts[name].status == status])
    }
    reason = "; ".join(doubts.values()) or None
    return DayFit(market.day, next(iter(doubts), "ok"), reason, values, rms_bp, tuple(messages))


def _failed(market: MarketDay, error: RatecliError) -> DayFit:
    # On one line, so that a line of CSV is a whole row. Without its traceback, the error keeps no market alive.
    return DayFit(market.day, "failed", " ".join(str(error).splitlines()), error=error.with_traceback(None))


def parameter_columns(model_type: type[Model], fits: Iterable[DayFit]) -> list[str]:
    """Days may differ in their steps. The order does not depend on which came first."""
    declared = [parameter.name for parameter in model_type.parameters]

    def order(name: str) -> tuple[int, list[tuple[float, str]]]:
        base, _, entry = name.removesuffix("]").partition("[")
        parts = [(tenor.years if (tenor := match_tenor(part)) else math.inf, part) for part in entry.split(",")]
        return declared.index(base), parts

    return sorted({name for fit in fits for name in fit.values}, key=order)


def history_table(model_type: type[Model], fits: Sequence[DayFit], names: Sequence[str]) -> Table:
    declared = {name: model_type.parameter(name.partition("[")[0], NOWHERE) for name in names}
    rows: list[Row] = [
        {
            "date": fit.day,
            **{name: declared[name].quantity(value) for name, value in fit.values.items()},
            "rms_bp": fit.rms_bp,
            "status": fit.status,
            "reason": fit.reason,
        }
        for fit in fits
    ]
    # On a screen the warnings give the reasons, which would leave no room for a row a day.
    return Table.of("history", rows, ("date", *names, *LAST_COLUMNS), file_only=("reason",))
