"""`ratecli price portfolio`: the value and risk of a book."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import cast

from ratecli.inputs.book import SUBTOTAL, TOTAL, BookedTrade, TradeSource, read_book
from ratecli.inputs.parameters import Assignments
from ratecli.inputs.scenarios import ScenarioSource
from ratecli.messages import Message, Messages
from ratecli.outputs.charts import Bars, Chart
from ratecli.outputs.tables import Cell, Row, Table
from ratecli.tasks.runner import Runner
from ratecli.workflows.load import AnyMarket, load_market
from ratecli.workflows.pricing.book_pricer import BookPricer, Outcome, runs_of
from ratecli.workflows.pricing.choices import Choices
from ratecli.workflows.pricing.risk_report import RiskReport, bumped_markets
from ratecli.workflows.pricing.trade_tables import DETAILS
from ratecli.workflows.result import Result, workflow

_COLUMNS = "id", "product", "model", "engine", "currency", "npv", "error", "status", "reason"
_MOST_TOLD = {"note": 5, "warning": 15}
_MOST_BARS = 30
_NO_MODEL = "curve", "bachelier", "black"


@workflow
def price_portfolio(
    market: AnyMarket,
    trades: TradeSource,
    *,
    model: str | None = None,
    param: Assignments = None,
    engine: str | None = None,
    paths: object = None,
    seed: object = None,
    step: object = None,
    upper_bound: bool = False,
    curve: str | None = None,
    risk: bool = False,
    scenarios: ScenarioSource | None = None,
    keep_going: bool = False,
    trades_sheet: str | None = None,
    since: object = None,
    by: str | None = None,
    jobs: object = None,
    scheduler: object = None,
) -> Result:
    """Prices a book: a file, a list of dicts or a DataFrame. Tables: those of `price`, with rows for the totals,
    and for subtotals `by` one of its columns.
    """
    file, runner = load_market(market), Runner.of(jobs, scheduler)
    messages, choices = file.all_messages(), Choices(model, param, engine, paths, seed, step, curve, upper_bound, since)
    # A slip in an option is no trade's fault.
    choices.request(file, messages)
    if curve is not None or risk or scenarios is not None:
        file.market.index(curve or next(iter(file.market.indexes), None))
    book = read_book(trades, trades_sheet, messages, by)
    inputs = [*file.paths, *book.paths]
    bumped = bumped_markets(file, scenarios, inputs, messages) if risk or scenarios is not None else None
    pricer = BookPricer(file, choices, bumped, bool(risk), keep_going)
    outcomes = price_all(pricer, book.trades, runner, keep_going)
    tell_of(book.trades, outcomes, messages)
    if (param or file.model) and len(
        {each.row.get("currency") for each in outcomes if each.row.get("engine") and each.row["model"] not in _NO_MODEL}
    ) > 1:
        messages.warn("one model's given parameters serve several currencies. Give each trade its own `param`.")
    table, failures = (
        _price_table(book.trades, outcomes, book.by),
        sum(outcome.error is not None for outcome in outcomes),
    )
    good = [(trade, outcome) for trade, outcome in zip(book.trades, outcomes, strict=True) if outcome.error is None]
    if failures:
        messages.warn(f"the totals leave out the trades that could not be priced: {failures:,} of {len(outcomes):,}.")
    on_request = {name: partial(pricer.details, name, [trade for trade, _ in good]) for name in DETAILS}
    if bumped is None:
        return Result(
            [table], messages, on_request=on_request, chart=partial(_chart, table), inputs=inputs, failures=failures
        )
    columns = (book.by,) if book.by and book.by != "currency" else ()
    risks = [
        ({"id": trade.id, "currency": row["currency"], **{name: row[name] for name in columns}}, outcome.risk)
        for trade, outcome, row in zip(book.trades, outcomes, table.rows, strict=False)
        if outcome.risk
    ]
    failed = [trade.id for trade, outcome in zip(book.trades, outcomes, strict=True) if outcome.error]
    report = RiskReport(bumped, risks, bool(risk), is_book=True, failed=failed, by=columns)
    failures += sum(each.has_failed_scenario for _, each in risks) if scenarios is not None else 0
    return report.result(f"Risk of {len(good):,} trades", table, messages, on_request, inputs, failures)


def price_all(pricer: BookPricer, trades: Sequence[BookedTrade], runner: Runner, keep_going: bool) -> list[Outcome]:
    """In the book's order. Unless told to keep going, raises the error of its first bad trade."""
    runs = sorted(runs_of(trades))
    outcomes: dict[int, Outcome] = {}
    first_bad, waiting = len(trades), dict(enumerate(run[0] for run in runs))
    for number, found in runner.map(
        BookPricer.price, pricer, [[trades[n] for n in run] for run in runs], "pricing the book"
    ):
        outcomes |= dict(zip(runs[number], found, strict=True))
        first_bad = min([first_bad, *(n for n in runs[number] if outcomes[n].error)])
        del waiting[number]
        if (
            not keep_going
            and first_bad < next(iter(waiting.values()), len(trades))
            and (error := outcomes[first_bad].error)
        ):
            advice = "" if "ratecli " in error.remedy else " To price the other trades, add --keep-going."
            raise type(error)(error.problem, error.remedy + advice, error.place)
    return [outcomes[position] for position in range(len(trades))]


def tell_of(trades: Sequence[BookedTrade], outcomes: Sequence[Outcome], messages: Messages) -> None:
    """Each message once, with the trades that it is about; and only so many."""
    about: dict[Message, list[str]] = {}
    for trade, outcome in zip(trades, outcomes, strict=True):
        for message in (Message("warning", str(outcome.error)),) if outcome.error else outcome.messages:
            about.setdefault(message, []).append("" if outcome.error else trade.id)
    told = set(messages)
    for level, most in _MOST_TOLD.items():
        found = [(message, ids) for message, ids in about.items() if message.level == level and message not in told]
        for message, ids in found[:most]:
            whose = f"{ids[0]}{f' and {len(ids) - 1:,} more' * (len(ids) > 1)}: " * bool(ids[0])
            messages.extend([replace(message, text=whose + message.text)])
        if len(found) > most:
            where = (
                "; each is in its trade's row, in CSV or JSON"
                if level == "warning"
                else "; price a trade alone for its own"
            )
            messages.extend([replace(found[0][0], text=f"{len(found) - most:,} more {level}s are not shown{where}.")])


def _label(trade: BookedTrade, outcome: Outcome, column: str) -> Cell:
    """What a trade has in the column that subtotals go by: as it was priced, or else as it was written."""
    return (
        trade.own.get(column)
        or outcome.row.get(column)
        or (str(trade.fields[column]) if column in trade.fields else None)
    )


def _price_table(trades: Sequence[BookedTrade], outcomes: Sequence[Outcome], by: str | None) -> Table:
    rows: list[Row] = []
    for trade, outcome in zip(trades, outcomes, strict=True):
        row = {"id": trade.id, "status": "ok", **outcome.row}
        if outcome.error:
            row |= {"status": "failed", "reason": str(outcome.error)}
        if outcome.messages and (warnings := [each.text for each in outcome.messages if each.level == "warning"]):
            row["warning"] = " ".join(warnings)
        if trade.own or by:
            row |= {**trade.own, **({by: _label(trade, outcome, by)} if by else {})}
        rows.append(row)
    sums = [*(_sums(rows, SUBTOTAL, by) if by else ()), *_sums(rows, TOTAL, None)]
    table = Table.of("price", rows + sums, _column_order(rows, {name for trade in trades for name in trade.own}))
    # A screen has room for the column of the subtotals in place of the model's.
    hidden = "engine", "reason", "status" * all(row["status"] == "ok" for row in rows), "model" * bool(by)
    shown = dict.fromkeys(["id", *filter(None, [by]), *(name for name in _COLUMNS if name not in hidden)])
    return replace(table, brief=replace(table, columns=tuple(shown)))


def _column_order(rows: Sequence[Row], own: Collection[str]) -> list[str]:
    """A swap's accrued interest and the user's own columns come last, so that those before them keep their places."""
    columns = list(_COLUMNS)
    for names in dict.fromkeys(map(tuple, rows)):
        last = {*own, *(("accrued", "clean_npv") if "clean_npv" in names else ())}
        columns += [name for name in names if name not in last]
    return columns


def _sums(rows: Sequence[Row], name: str, by: str | None) -> list[Row]:
    """By currency, and by each value of the column `by`. A bond's accrued interest is per 100, and is not summed."""
    groups: dict[Cell, dict[Cell, list[Row]]] = {}
    failures: Counter[Cell] = Counter()
    for row in rows:
        label = row[by] if by else None
        if row["status"] == "failed":
            failures[label] += 1
        else:
            groups.setdefault(label, {}).setdefault(row["currency"], []).append(row)
    sums: list[Row] = []
    for label, currency, own in ((label, *each) for label, found in groups.items() for each in found.items()):
        accrues = [row for row in own if row["status"] != "matured"]
        columns = (
            "npv",
            "error",
            *(("accrued", "clean_npv") if accrues and all("clean_npv" in row for row in accrues) else ()),
        )
        row = {"id": name, "currency": currency, "status": "ok", **({by: label} if by else {})}
        row |= {column: math.fsum([cast(float, each[column]) for each in accrues]) for column in columns}
        if failures[label]:
            row |= {"status": "partial", "reason": f"failed trades left out: {failures[label]:,}"}
        sums.append(row)
    return sums


def _chart(table: Table) -> Chart:
    def bars(currency: str, rows: Iterable[Row]) -> Bars:
        values = {str(row["id"]): cast(float, row["npv"]) for row in rows if row["product"]}
        largest = set(sorted(values, key=lambda name: -abs(values[name]))[:_MOST_BARS])
        shown = [name for name in values if name in largest]
        return Bars(
            "Each trade" if len(values) <= _MOST_BARS else "The largest trades",
            currency,
            shown,
            [values[n] for n in shown],
        )

    priced = replace(table, rows=tuple(row for row in table.rows if row["npv"] is not None))
    groups = priced.grouped(lambda row: str(row["currency"] or "amount"))
    return Chart(
        "Value of the book", [bars(currency, each.rows) for currency, each in groups.items()] or [bars("", ())]
    )
