"""The tables and the picture of a trade's or a book's risk."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from ratecli.inputs.book import SUBTOTAL, TOTAL
from ratecli.inputs.market_file import MarketFile
from ratecli.inputs.scenarios import ScenarioSource, read_scenarios
from ratecli.market.vol_quotes import SwaptionQuote
from ratecli.messages import Messages
from ratecli.numerics.arrays import Array
from ratecli.outputs.charts import Bars, Chart, HeatMap
from ratecli.outputs.ladders import Ladder
from ratecli.outputs.tables import Cell, Row, Table
from ratecli.products.terms import BondTerms
from ratecli.records import record
from ratecli.risk.bumped_markets import BumpedMarkets
from ratecli.risk.measures import Risk
from ratecli.workflows.result import Result
from ratecli.workflows.vol_charts import matrix_axes

if TYPE_CHECKING:
    from ratecli.risk.hedge import Hedge

# On a screen, a ladder leaves out what is below this share of its largest rung.
_TOO_SMALL_TO_SHOW = {"delta": 1e-6, "vega": 0.01}
_NEGLIGIBLE = 1e-6
_HEDGE_COLUMNS = (
    "id",
    "product",
    "curve",
    "start",
    "tenor",
    "maturity",
    "coupon",
    "frequency",
    "type",
    "position",
    "notional",
)


def bumped_markets(
    file: MarketFile, scenarios: ScenarioSource | None, inputs: list[Path], messages: Messages
) -> BumpedMarkets:
    """Adds the scenario file to the `inputs`."""
    found, paths = ([], []) if scenarios is None else read_scenarios(scenarios, file.spec, messages)
    inputs += paths
    bumped = BumpedMarkets(file.market, found)
    for scenario in found:
        # One that no curve can meet is the scenario's fault, and not a trade's.
        bumped.scenario(scenario)
    return bumped


@record
class RiskReport:
    """`trades` are each one's id, its currency and any column that subtotals go `by`, with its risk."""

    bumped: BumpedMarkets | None
    trades: Sequence[tuple[Row, Risk]]
    with_slopes: bool
    is_book: bool
    failed: Sequence[str] = ()
    by: tuple[str, ...] = ()

    def result(
        self,
        title: str,
        prices: Table,
        messages: Messages,
        on_request: Mapping[str, Callable[[], Table]],
        inputs: Iterable[Path],
        failures: int = 0,
    ) -> Result:
        tables, extra = [prices], dict(on_request)
        if self.with_slopes:
            tables += [self._summary(), self._ladder("delta", self._quotes), self._vega(), self._parameters()]
            extra["hedge"] = self._hedge
        if self.bumped and self.bumped.scenarios:
            tables.append(self._scenarios(self.bumped))
        chart = partial(self._chart, title)
        return Result(tables, messages, on_request=extra, chart=chart, inputs=inputs, failures=failures)

    @cached_property
    def _totals(self) -> Sequence[tuple[Row, Risk]]:
        """One for each currency; for a single trade, that trade."""
        if not self.is_book:
            return self.trades
        return self._sums(TOTAL, ("currency",))

    def _sums(self, name: str, columns: Sequence[str]) -> list[tuple[Row, Risk]]:
        groups: dict[object, tuple[Row, list[Risk]]] = {}
        key = itemgetter(*columns)
        for head, risk in self.trades:
            (groups.get(key(head)) or groups.setdefault(key(head), (head, [])))[1].append(risk)
        blank = {"id": name, "currency": None, **dict.fromkeys(self.by)}
        return [
            (blank | {column: head[column] for column in columns}, Risk.total(risks)) for head, risks in groups.values()
        ]

    @cached_property
    def _all(self) -> list[tuple[Row, Risk]]:
        subtotals = self._sums(SUBTOTAL, ("currency", *self.by)) if self.by else ()
        return [*self.trades, *subtotals, *(self._totals if self.is_book else ())]

    @cached_property
    def _quotes(self) -> list[Row]:
        quotes = self.bumped.jacobian.quotes if self.bumped else ()
        return [{"curve": curve, "instrument": str(quote.instrument), "tenor": quote.label} for curve, quote in quotes]

    @property
    def _file_only(self) -> list[str]:
        return ["id"] * (not self.is_book) + ["currency"] * (len(self._totals) < 2)

    def _table(self, name: str, rows: Iterable[Row], *columns: str) -> Table:
        return Table.of(name, rows, ("id", "currency", *self.by, *columns), self._file_only)

    def _summary(self) -> Table:
        rows = ({**head, "dv01": risk.dv01, "gamma": risk.gamma, "vega": risk.total_vega} for head, risk in self._all)
        if self.failed:
            marked: list[Row] = [
                {**row, "status": "partial" if row["id"] in (TOTAL, SUBTOTAL) else "ok"} for row in rows
            ]
            marked[len(self.trades) : len(self.trades)] = [{"id": name, "status": "failed"} for name in self.failed]
            return self._table("risk", marked, "dv01", "gamma", "vega")
        return self._table("risk", rows, "dv01", "gamma", "vega")

    def _scenarios(self, bumped: BumpedMarkets) -> Table:
        rungs: list[Row] = [{"scenario": each.name} for each in bumped.scenarios]
        if not any(risk.has_failed_scenario for _, risk in self._totals):
            return self._ladder("scenarios", rungs, "gains", "pnl")
        rows = (
            {**head, **rung, "pnl": None if np.isnan(gain) else gain}
            for head, risk in self._all
            for rung, gain in zip(rungs, cast(Array, risk.gains).tolist(), strict=True)
        )
        return self._table("scenarios", rows, "scenario", "pnl")

    def _parameters(self) -> Table:
        rows = (
            {**head, "name": name, "derivative": slope}
            for head, risk in self._all
            for name, slope in risk.parameters.items()
        )
        return self._table("parameter_risk", rows, "name", "derivative")

    def _vega(self) -> Table:
        listed = self.bumped.vols if self.bumped else ()
        has_curves = len({each.curve for each in listed}) > 1
        rungs: list[Row] = [
            {"instrument": f"{each.curve} " * (has_curves and bool(each.curve)) + each.label} for each in listed
        ]
        table = self._ladder("vega", rungs, columns=("instrument",))
        own: list[Row] = [
            {**head, "instrument": "given vol", "vega": r.own_vega} for head, r in self._all if r.own_vega is not None
        ]
        if not own:
            return table
        brief = cast(Table, table.brief)
        totals = own[-len(self._totals) :]
        return replace(table, rows=(*table.rows, *own), brief=replace(brief, rows=(*brief.rows, *totals)))

    def _ladder(
        self, name: str, rungs: Sequence[Row], field: str = "", column: str = "", columns: Sequence[str] = ()
    ) -> Table:
        def ladder(risks: Sequence[tuple[Row, Risk]]) -> Ladder:
            found = [(head, values) for head, risk in risks if (values := getattr(risk, field or name)) is not None]
            return Ladder([head for head, _ in found], rungs, column or name, [values for _, values in found])

        names = ("id", "currency", *self.by, *(columns or (rungs[0] if rungs else ("curve", "instrument", "tenor"))))
        totals = ladder(self._totals)
        least = _TOO_SMALL_TO_SHOW.get(name, 0.0) * max(
            (float(np.abs(values).max(initial=0.0)) for values in totals.values), default=0.0
        )
        shown = [row for row in totals if name == "scenarios" or abs(cast(float, row[totals.column])) > least]
        parts = ["in total"] * self.is_book + ["the largest"] * (name == "vega" and len(shown) < len(totals))
        title = f"{name}, {' and '.join(parts)} (--table {name} has all)" if parts else name
        brief = Table.of(title, shown, (*names, totals.column), {*self._file_only, "id"})
        return replace(ladder(self._all).table(name, names, self._file_only), brief=brief)

    def _hedge(self) -> Table:
        from ratecli.risk.hedge import hedges

        deltas = [risk.delta for _, risk in self._totals if risk.delta is not None]
        if not (self.bumped and deltas):
            return Table.of("hedge", [])
        return Table.of("hedge", map(_as_booked, hedges(self.bumped, np.sum(deltas, axis=0))), _HEDGE_COLUMNS)

    def _chart(self, title: str) -> Chart:
        panels: list[Bars | HeatMap] = []
        for head, risk in self._totals:
            unit = str(head["currency"] or "amount")
            panels += self._delta_bars(risk.delta, unit) if risk.delta is not None else []
            panels += self._vega_panels(risk.vega, unit) if risk.vega is not None else []
            if self.bumped and self.bumped.scenarios and risk.gains is not None:
                panels.append(
                    Bars(
                        "Scenarios",
                        f"P&L ({unit})",
                        [each.name for each in self.bumped.scenarios],
                        np.nan_to_num(risk.gains).tolist(),
                    )
                )
            if slopes := {name: slope for name, slope in risk.parameters.items() if slope is not None}:
                panels.append(Bars("Given parameters", f"{unit} per unit", list(slopes), list(slopes.values())))
        return Chart(title, panels or [Bars("Nothing moves this", "", [], [])])

    def _delta_bars(self, delta: Array, unit: str) -> list[Bars]:
        panels = []
        for curve in dict.fromkeys(row["curve"] for row in self._quotes):
            own = [column for column, row in enumerate(self._quotes) if row["curve"] == curve]
            if np.abs(delta[own]).max() > _NEGLIGIBLE * np.abs(delta).max():
                labels = [str(self._quotes[column]["tenor"]) for column in own]
                panels.append(Bars(f"Delta to the quotes of {curve}", f"{unit} per bp", labels, delta[own].tolist()))
        return panels

    def _vega_panels(self, vega: Array, unit: str) -> list[Bars | HeatMap]:
        cells: dict[tuple[str, str], float] = {}
        others: dict[str, float] = {}
        for listed, value in zip(cast(BumpedMarkets, self.bumped).vols, vega.tolist(), strict=True):
            if isinstance(quote := listed.quote, SwaptionQuote):
                cell = str(quote.expiry), quote.tenor.label
                cells[cell] = cells.get(cell, 0.0) + value
            elif value:
                others[listed.label] = value
        matrix = HeatMap(
            f"Vega to swaptions, all strikes ({unit} per bp)", "expiry", "tenor", *matrix_axes(list(cells)), cells, True
        )
        return [
            *[matrix] * any(cells.values()),
            *[Bars("Vega to other quotes", f"{unit} per bp", list(others), list(others.values()))] * bool(others),
        ]


def _as_booked(hedge: "Hedge") -> Row:
    terms = hedge.terms
    given = {name: getattr(terms, name, None) for name in ("start", "tenor", "maturity")} | dict(terms.flat)
    row: dict[str, Cell] = {name: None if value is None else str(value) for name, value in given.items()}
    if isinstance(terms, BondTerms):
        row["coupon"] = f"{100 * cast(float, terms.coupon):.10g}%"
    name, sides = ("type", ("payer", "receiver")) if terms.product == "swap" else ("position", ("long", "short"))
    row |= {name: sides[hedge.notional < 0], "notional": abs(hedge.notional)}
    return {"id": hedge.name, "product": terms.product, "curve": hedge.curve, **row}
