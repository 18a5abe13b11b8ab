"""What each of a trade's rights is worth alone, and when it is used."""

from dataclasses import replace
from typing import cast

import numpy as np

from ratecli.engines.analytic import closed_form, has_closed_form
from ratecli.engines.base import Boundary
from ratecli.legs.trade import HOLDER
from ratecli.market.vanillas import Swaps
from ratecli.pricing.pricer import ModelUse
from ratecli.products.base import Columns, Product
from ratecli.products.contract import Contract, EuropeanOptions, ExerciseSchedule
from ratecli.products.lowering import plain_flows

_AMERICAN_ROWS = 16


def exercise_rows(product: Product, use: ModelUse) -> list[Columns]:
    schedule = cast(ExerciseSchedule, product.contract.exercise)
    dates = np.arange(len(schedule.times))
    if schedule.continuous:
        dates = dates[:: (len(dates) - 1) // _AMERICAN_ROWS]
    schedule = schedule.only(dates)
    rows: list[Columns] = [
        {
            "date": product.index.timeline.date_of(time),
            "time": time,
            "right": "holder" if schedule.sides[date] == HOLDER else "issuer",
            "european": _european(schedule, date, use),
        }
        for date, time in enumerate(schedule.times.tolist())
    ]
    for row, date, odds in zip(
        rows, dates.tolist(), use.engine.exercise_odds(use.chosen.model, schedule) or (), strict=False
    ):
        row |= {"probability": odds.probability, **_boundary(product, date, odds.boundary)}
    return rows


def _european(schedule: ExerciseSchedule, date: int, use: ModelUse) -> float:
    """To the right's owner."""
    side, model = schedule.sides[date : date + 1], use.chosen.model
    if not schedule.coupons and has_closed_form(type(model), EuropeanOptions):
        found = closed_form(
            model, EuropeanOptions(schedule.times[date : date + 1], schedule.flows_at(date).scaled(side))
        )
        if not found.approximate:
            return found.npv
    alone, settings = Contract((schedule.only(np.array([date])),)), replace(use.settings, level=None, refinement=None)
    return float(side[0]) * use.engine.value(model, alone, settings).npv


def _boundary(product: Product, date: int, boundary: Boundary | None) -> Columns:
    """As the par rate of a swap from then to the trade's end, and as the short rate."""
    index, into, par_rate = product.index, product.coterminals, None
    if boundary is None:
        return {"boundary": None, "boundary_short_rate": None}
    if into and into.starts[date] < into.end - 0.01:
        swap = Swaps.of(index, *into.scheduler.swap_periods(into.spans(np.array([date]))))
        annuity, floating = (
            float(flows.amounts @ np.exp(boundary.log_bonds(flows.times)))
            for flows in (plain_flows([leg], index.discount, [np.ones(1)]) for leg in swap.value.legs)
        )
        par_rate = floating / annuity
    return {"boundary": par_rate, "boundary_short_rate": boundary.short_rate}
