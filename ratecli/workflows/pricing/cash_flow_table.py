"""The `cashflows` table of a trade, and its picture."""

from ratecli.dates.timeline import Timeline
from ratecli.market.curve import Curve
from ratecli.numerics.arrays import Array
from ratecli.outputs.charts import Chart, Lines, Series
from ratecli.outputs.tables import Cell, Row, Table
from ratecli.products.base import Product
from ratecli.products.cash_flows import CashFlows


def cash_flow_table(name: str, product: Product, sign: float, curve: Curve) -> Table:
    rows = [row for leg in product.cash_flows() for row in _rows(name, leg, sign, curve, product.index.timeline)]
    return Table.of("cashflows", sorted(rows, key=lambda row: float(str(row["time"]))), file_only=["id"])


def _rows(name: str, leg: CashFlows, sign: float, curve: Curve, timeline: Timeline) -> list[Row]:
    def at(values: Array | None, row: int) -> float | None:
        return None if values is None else float(values[row])

    def when(times: Array | None, row: int) -> Cell:
        return None if times is None else timeline.date_of(times[row]) or float(times[row])

    periods, discounts = leg.periods, curve.discount(leg.payment)
    return [
        {
            "id": name,
            "leg": leg.leg,
            "date": timeline.date_of(time),
            "time": time,
            "start": when(periods.start if periods else None, row),
            "end": when(periods.end if periods else None, row),
            "fixing": when(leg.fixing, row),
            "accrual": at(periods.accrual if periods else None, row),
            "notional": at(leg.notional, row),
            "rate": at(leg.rate, row),
            "amount": sign * leg.amount[row] + 0.0,
            "discount_factor": discounts[row],
            "present_value": sign * leg.amount[row] * discounts[row] + 0.0,
        }
        for row, time in enumerate(leg.payment.tolist())
    ]


def cash_flow_chart(name: str, product: Product, sign: float) -> Chart:
    legs = list(enumerate(product.cash_flows()))
    # Legs that pay on one date share a bar's place, so the smaller goes in front.
    legs.sort(key=lambda entry: -abs(entry[1].amount).max())
    series = [Series(leg.leg, leg.payment.tolist(), (sign * leg.amount).tolist(), "bars", group) for group, leg in legs]
    title = "Payments at today's forward rates" + ", if exercised" * product.has_options
    return Chart(
        f"Cash flows of the {name}", [Lines(title, "years", product.index.conventions.currency or "amount", series)]
    )
