"""The `exercises` table: what each right is worth alone, and when it is used."""

from typing import cast

import numpy as np

from ratecli.engines.analytic import closed_form
from ratecli.engines.base import Engine, Settings
from ratecli.models.base import Model
from ratecli.models.gaussian.core import GaussianModel
from ratecli.numerics.arrays import Array, floats
from ratecli.outputs.tables import Row, Table
from ratecli.products.base import Coterminals, Product
from ratecli.products.contract import Contract, EuropeanOptions, coupon_flows, floating_flows
from ratecli.products.flows import Flows
from ratecli.products.rights import HOLDER, Rights

_AMERICAN_ROWS = 16


def exercise_table(name: str, product: Product, model: Model, engine: Engine, settings: Settings) -> Table:
    rights = cast(Rights, product.contract.rights)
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
        from ratecli.engines.grid.exercises import exercises

        gaussian = cast(GaussianModel, model)
        rows = [
            {**row, "probability": each.probability, **_boundary(product, date, time, gaussian, each.boundary)}
            for row, date, time, each in zip(
                rows, dates.tolist(), rights.times, exercises(gaussian, rights), strict=True
            )
        ]
    return Table.of("exercises", rows, file_only=["id"])


def _european(rights: Rights, date: int, model: Model, engine: Engine, settings: Settings) -> float:
    """To the right's owner."""
    side = rights.sides[date : date + 1]
    if rights.ranges is None and isinstance(model, GaussianModel):
        return closed_form(
            model, EuropeanOptions(rights.times[date : date + 1], rights.flows_at(date).scaled(side))
        ).npv
    return float(side[0]) * engine.value(model, Contract((rights.only(np.array([date])),)), settings).npv


def _boundary(product: Product, date: int, time: float, model: GaussianModel, state: Array | None) -> Row:
    """As the par rate of a swap from then to the trade's end, and as the short rate."""
    if state is None:
        return {"boundary": None, "boundary_short_rate": None}
    index, into = product.index, cast(Coterminals, product.coterminals)

    def worth(flows: Flows) -> float:
        level, loading = model.bond_terms(np.full(len(flows.times), time), flows.times)
        return float(flows.amounts @ np.exp(level - loading @ state))

    par_rate = None
    if into.starts[date] < index.scheduler.end_of(into.life)[0] - 0.01:
        swap = into.swaps(index, np.array([date]))
        annuity = worth(coupon_flows(swap.fixed, floats([1.0]), index.discount))
        par_rate = sum(map(worth, floating_flows(swap.floating, index.discount))) / annuity
    short_rate = float(model.curve.forward_rate(floats([time]))[0] + model.rate_weights @ state)
    return {"boundary": par_rate, "boundary_short_rate": short_rate}
