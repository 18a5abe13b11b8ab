"""The `exercises` table: what each right is worth alone, and when it is used."""

from dataclasses import replace
from typing import cast

import numpy as np

from ratecli.engines.analytic import closed_form, has_closed_form
from ratecli.engines.base import Engine, Settings
from ratecli.engines.early_exercise import Boundary, Exercise
from ratecli.market.legs import Swaps
from ratecli.models.base import Model
from ratecli.models.diffusion.core import Diffusion
from ratecli.models.gaussian.core import GaussianModel
from ratecli.numerics.arrays import floats
from ratecli.outputs.tables import Row, Table
from ratecli.products.base import Coterminals, Product
from ratecli.products.contract import Contract, EuropeanOptions, coupon_flows, floating_flows
from ratecli.products.flows import Flows
from ratecli.products.rights import HOLDER, ExerciseSchedule

_AMERICAN_ROWS = 16


def exercise_table(name: str, product: Product, model: Model, engine: Engine, settings: Settings) -> Table:
    rights = cast(ExerciseSchedule, product.contract.rights)
    dates = np.arange(len(rights.times))
    if rights.continuous:
        dates = dates[:: (len(dates) - 1) // _AMERICAN_ROWS]
    rights = rights.only(dates)
    rows: list[Row] = [
        {
            "id": name,
            "date": product.index.timeline.date_of(time),
            "time": time,
            "right": "holder" if rights.sides[date] == HOLDER else "issuer",
            "european": _european(rights, date, model, engine, settings),
        }
        for date, time in enumerate(rights.times.tolist())
    ]
    if engine.name == "grid":
        found = zip(rows, dates.tolist(), _exercises(model, rights), strict=True)
        rows = [
            {**row, "probability": each.probability, **_boundary(product, n, each.boundary)} for row, n, each in found
        ]
    return Table.of("exercises", rows, file_only=["id"])


def _exercises(model: Model, rights: ExerciseSchedule) -> list[Exercise]:
    from ratecli.engines.differences import exercises as by_differences
    from ratecli.engines.grid import exercises as by_convolution

    if isinstance(model, GaussianModel):
        return by_convolution.exercises(model, rights)
    return by_differences.exercises(cast(Diffusion, model), rights)


def _european(rights: ExerciseSchedule, date: int, model: Model, engine: Engine, settings: Settings) -> float:
    """To the right's owner."""
    side = rights.sides[date : date + 1]
    if rights.ranges is None and has_closed_form(type(model), EuropeanOptions):
        found = closed_form(model, EuropeanOptions(rights.times[date : date + 1], rights.flows_at(date).scaled(side)))
        if not found.approximate:
            return found.npv
    return (
        float(side[0])
        * engine.value(model, Contract((rights.only(np.array([date])),)), replace(settings, upper_bound=False)).npv
    )


def _boundary(product: Product, date: int, boundary: Boundary | None) -> Row:
    """As the par rate of a swap from then to the trade's end, and as the short rate."""
    if boundary is None:
        return {"boundary": None, "boundary_short_rate": None}
    index, into = product.index, cast(Coterminals, product.coterminals)

    def worth(flows: Flows) -> float:
        return float(flows.amounts @ np.exp(boundary.log_bonds(flows.times)))

    par_rate = None
    if into.starts[date] < index.scheduler.end_of(into.life)[0] - 0.01:
        swap = Swaps.over(index, into.spans(np.array([date])))
        annuity = worth(coupon_flows(swap.fixed, floats([1.0]), index.discount))
        par_rate = sum(map(worth, floating_flows(swap.floating, index.discount))) / annuity
    return {"boundary": par_rate, "boundary_short_rate": boundary.short_rate}
