"""What a history says as a whole: how still its parameters hold, its messages in brief, and its picture."""

import re
import statistics
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import cast

from ratecli.errors import RatecliError
from ratecli.inputs.market_days import MarketDay
from ratecli.messages import Message, Messages
from ratecli.outputs.charts import Chart, Lines, Series
from ratecli.outputs.tables import Row, Table
from ratecli.units import Quantity
from ratecli.workflows.histories.days import LAST_COLUMNS, DayFit

_MOST_FAILURES_SHOWN = 5
_FIGURES = re.compile(r"'[^' ]*'|[-+]?[0-9]+(\.[0-9]+)?\w*%?")


def _parameters(history: Table) -> tuple[str, ...]:
    return history.columns[1 : -len(LAST_COLUMNS)]


def _points(rows: Sequence[Row], name: str) -> list[tuple[date, Quantity]]:
    return [(cast(date, row["date"]), cast(Quantity, row[name])) for row in rows if row[name] is not None]


def stability_table(history: Table) -> Table:
    """A move is from one fitted day to the next."""
    rows: list[Row] = []
    for name in _parameters(history):
        points = _points(history.rows, name)
        values, unit = [float(value) for _, value in points], points[0][1].unit
        moves = [(after - before, day) for (_, before), (day, after) in pairwise(points)]
        move, day = max(moves, key=lambda each: abs(each[0]), default=(None, None))
        figures = {
            "mean": statistics.mean(values),
            "std_dev": statistics.stdev(values) if moves else None,
            "min": min(values),
            "max": max(values),
            "largest_move": move,
        }
        cells = {column: None if value is None else Quantity(value, unit) for column, value in figures.items()}
        rows.append({"name": name, "days": len(values), **cells, "move_date": day if move else None})
    return Table.of("stability", rows)


def _kind(text: str, source: str) -> str:
    """A message's first clause, without its place and its figures."""
    text = re.sub(rf"^{re.escape(source)}[^:]*: ", "", text)
    return re.split(r"[:;.]", _FIGURES.sub("#", text))[0]


def _failures(markets: Sequence[MarketDay], fits: Sequence[DayFit]) -> list[list[DayFit]]:
    """By kind, the commonest first."""
    kinds: dict[str, list[DayFit]] = {}
    for market, fit in zip(markets, fits, strict=True):
        if fit.error:
            kinds.setdefault(_kind(fit.error.problem, market.source), []).append(fit)
    return sorted(kinds.values(), key=len, reverse=True)


def total_failure(markets: Sequence[MarketDay], fits: Sequence[DayFit]) -> RatecliError:
    """Where every day fails in the same words, as for a wrong option, those words say it best."""
    first = _failures(markets, fits)[0][0]
    error = cast(RatecliError, first.error)
    if all(fit.reason == first.reason for fit in fits):
        return error
    when = f"; on {first.day}" if first.day else "; for one"
    return type(error)(
        f"none of the {len(fits)} days could be fitted{when}, {error.problem}", error.remedy, error.place
    )


def summarise(markets: Sequence[MarketDay], fits: Sequence[DayFit], messages: Messages) -> None:
    """Each kind of message once, with the number of its days and the first as an example."""
    kinds: dict[tuple[str, str], dict[date | None, Message]] = {}
    for market, fit in zip(markets, fits, strict=True):
        for message in fit.messages:
            kinds.setdefault((message.level, _kind(message.text, market.source)), {}).setdefault(fit.day, message)
    fitted = sum(fit.error is None for fit in fits)
    for by_day in kinds.values():
        day, first = next(iter(by_day.items()))
        if len(by_day) == fitted and len(set(by_day.values())) == 1:
            messages.extend([first])
        else:
            when = f"on {day}" if len(by_day) == 1 else f"on {len(by_day)} of {len(fits)} days, as on {day}"
            messages.extend([Message(first.level, f"{when}: {first.text}")])
    failures = _failures(markets, fits)
    for alike in failures[:_MOST_FAILURES_SHOWN]:
        others = f", and {len(alike) - 1} more alike" * (len(alike) > 1)
        messages.warn(f"{alike[0].day or 'a market of unknown date'} failed{others}: {alike[0].reason}")
    if failures:
        messages.warn(
            f"{len(fits) - fitted} of {len(fits)} days failed. Each keeps its row, with the `reason` in -f csv or json."
        )


def history_chart(model: str, history: Table) -> Chart:
    """A panel for each parameter that moves, with all its steps or factors, and one for the error."""
    families: dict[str, list[str]] = {}
    for name in _parameters(history):
        if len({value for _, value in _points(history.rows, name)}) > 1:
            families.setdefault(name.partition("[")[0], []).append(name)
    panels = []
    for family, names in families.items():
        unit = _points(history.rows, names[0])[0][1].unit
        lines = [
            _series(name * (len(names) > 1), _points(history.rows, name), unit.scale, group)
            for group, name in enumerate(names)
        ]
        panels.append(Lines(family, "", f"{family} ({unit.symbol})" if unit.symbol else family, lines, dated=True))
    errors = [_series("", _points(history.rows, "rms_bp"), 1, 0)]
    for group, status in ((1, "weak"), (4, "at-bound"), (3, "failed")):
        if rows := [row for row in history.rows if row["status"] == status and row["date"]]:
            days = [cast(date, row["date"]).toordinal() for row in rows]
            errors.append(Series(status, days, [cast(float, row["rms_bp"] or 0.0) for row in rows], "points", group))
    panels.append(Lines("Error of the fit", "", "rms error (bp)", errors, dated=True))
    return Chart(f"{model}, fitted day by day", panels)


def _series(label: str, points: Sequence[tuple[date, float]], scale: float, group: int) -> Series:
    days, values = [day.toordinal() for day, _ in points], [scale * value for _, value in points]
    return Series(label, days, values, "line" if len(points) > 1 else "points", group)
