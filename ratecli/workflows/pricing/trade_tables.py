"""The tables that show one trade in detail, on request, and the picture of its cash flows."""

from collections.abc import Callable, Iterator

from ratecli.dates.timeline import Timeline
from ratecli.numerics.arrays import Array
from ratecli.outputs.charts import Chart, Lines, Series
from ratecli.outputs.tables import Cell, Row, Table
from ratecli.pricing.leg_values import leg_shares
from ratecli.pricing.pricer import Price
from ratecli.products.cash_flows import CashFlows, cash_flows


def cash_flow_rows(price: Price) -> list[Row]:
    product = price.product
    rows = [row for leg in cash_flows(product) for row in _rows(leg, product.terms.sign, product.index.timeline)]
    return sorted(rows, key=lambda row: float(str(row["time"])))


def _rows(flows: CashFlows, sign: float, timeline: Timeline) -> Iterator[Row]:
    value, periods, is_interest = flows.value, flows.value.periods, flows.value.leg.is_interest

    def numbers(values: Array, shown: bool = True) -> list[Cell]:
        return (values + 0.0).tolist() if shown else [None] * len(periods)

    def moments(times: Array | None) -> list[Cell]:
        if times is None or not is_interest:
            return [None] * len(periods)
        return [timeline.date_of(time) or time for time in times.tolist()]

    columns = {
        "date": list(map(timeline.date_of, flows.times.tolist())),
        "time": numbers(flows.times),
        "start": moments(periods.start),
        "end": moments(periods.end),
        "fixing": moments(flows.fixings),
        "accrual": numbers(periods.accrual, is_interest),
        "notional": numbers(abs(value.leg.notional), is_interest),
        "rate": numbers(flows.rates, is_interest),
        "amount": numbers(sign * value.amount),
        "discount_factor": numbers(value.discount, not flows.paid),
        "present_value": numbers(sign * value.present_value, not flows.paid),
    }
    return (
        {"leg": flows.label, **dict(zip(columns, cells, strict=True))} for cells in zip(*columns.values(), strict=True)
    )


def leg_rows(price: Price) -> list[Row]:
    product, sign = price.product, price.product.terms.sign
    return [
        {
            "leg": leg,
            "currency": product.index.conventions.currency,
            "npv": sign * npv + 0.0,
            "accrued": sign * accrued + 0.0,
        }
        for leg, npv, accrued in leg_shares(price)
    ]


def exercise_rows(price: Price) -> list[Row]:
    from ratecli.pricing import exercises

    has_rights = price.under is not None and price.product.contract.exercise is not None
    return list(exercises.exercise_rows(price.product, price.under)) if price.under and has_rights else []


DETAILS: dict[str, Callable[[Price], list[Row]]] = {
    "cashflows": cash_flow_rows,
    "legs": leg_rows,
    "exercises": exercise_rows,
}
# Those of a table that has no rows.
_COLUMNS = {"cashflows": ("leg", "date", "time"), "legs": ("leg", "currency", "npv", "accrued"), "exercises": ()}


def detail_table(name: str, rows: list[Row], for_a_book: bool) -> Table:
    return Table.of(name, rows, ("id", *_COLUMNS[name]), file_only=["id"] * (not for_a_book))


def trade_table(name: str, price: Price) -> Table:
    return detail_table(name, [{"id": price.product.terms.product, **row} for row in DETAILS[name](price)], False)


def cash_flow_chart(price: Price) -> Chart:
    product, sign = price.product, price.product.terms.sign
    flows = cash_flows(product)
    groups = {label: group for group, label in enumerate(dict.fromkeys((leg.label, leg.paid) for leg in flows))}
    # Legs that pay on one date share a bar's place, so the smaller goes in front.
    series = [
        Series(
            leg.label + ", past" * leg.paid,
            leg.times.tolist(),
            (sign * leg.value.amount).tolist(),
            "bars",
            groups[leg.label, leg.paid],
        )
        for leg in sorted(flows, key=lambda leg: -abs(leg.value.amount).max())
    ]
    title = "Payments at today's forward rates" + ", if exercised" * product.trade.has_options
    currency = product.index.conventions.currency or "amount"
    return Chart(f"Cash flows of the {product.terms.product}", [Lines(title, "years", currency, series)])
