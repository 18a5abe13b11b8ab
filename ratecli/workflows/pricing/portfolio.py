"""`ratecli price portfolio`: the value and risk of a book."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import cast

from ratecli.inputs.book import TOTAL, BookedTrade, TradeSource, read_book
from ratecli.inputs.parameters import Assignments
from ratecli.inputs.scenarios import ScenarioSource
from ratecli.messages import Message, Messages
from ratecli.outputs.charts import Bars, Chart
from ratecli.outputs.tables import Cell, Row, Table
from ratecli.tasks.runner import Runner
from ratecli.workflows.load import AnyMarket, load_market
from ratecli.workflows.model_choice import model_spec
from ratecli.workflows.pricing.book_pricer import BookPricer, Outcome, runs_of
from ratecli.workflows.pricing.pricer import Choices
from ratecli.workflows.pricing.risk_report import RiskReport, bumped_markets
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
    jobs: object = None,
    scheduler: object = None,
) -> Result:
    """Prices a book: a file, a list of dicts or a DataFrame. Tables: those of `price`, with rows for the totals."""
    file, runner = load_market(market), Runner.of(jobs, scheduler)
    messages, choices = file.all_messages(), Choices(model, param, engine, paths, seed, step, curve, upper_bound)
    # A slip in an option is no trade's fault.
    choices.check()
    model_spec(file, model, param, messages)
    if curve is not None or risk or scenarios is not None:
        file.market.index(curve or next(iter(file.market.indexes), None))
    book = read_book(trades, trades_sheet, messages)
    inputs = [*file.paths, *book.paths]
    bumped = bumped_markets(file, scenarios, inputs, messages) if risk or scenarios is not None else None
    pricer = BookPricer(file, choices, bumped, bool(risk), keep_going)
    outcomes = price_all(pricer, book.trades, runner, keep_going)
    tell_of(book.trades, outcomes, messages)
    if (param or file.model) and len(
        {each.row.get("currency") for each in outcomes if each.row.get("engine") and each.row["model"] not in _NO_MODEL}
    ) > 1:
        messages.warn("one model's given parameters serve several currencies. Give each trade its own `param`.")
    table, failures = _price_table(book.trades, outcomes), sum(outcome.error is not None for outcome in outcomes)
    good = [(trade, outcome) for trade, outcome in zip(book.trades, outcomes, strict=True) if outcome.error is None]
    if failures:
        messages.warn(f"the totals leave out the trades that could not be priced: {failures:,} of {len(outcomes):,}.")
    on_request = {
        name: partial(pricer.details, name, [trade for trade, _ in good]) for name in ("cashflows", "exercises")
    }
    if bumped is None:
        return Result(
            [table], messages, on_request=on_request, chart=partial(_chart, table), inputs=inputs, failures=failures
        )
    risks = [
        ({"id": trade.id, "currency": outcome.row["currency"]}, outcome.risk) for trade, outcome in good if outcome.risk
    ]
    failed = [trade.id for trade, outcome in zip(book.trades, outcomes, strict=True) if outcome.error]
    report = RiskReport(bumped, risks, bool(risk), is_book=True, failed=failed)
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


def _price_table(trades: Sequence[BookedTrade], outcomes: Sequence[Outcome]) -> Table:
    rows: list[Row] = []
    by_currency: dict[Cell, list[Row]] = {}
    for trade, outcome in zip(trades, outcomes, strict=True):
        status: Row = {"status": "failed", "reason": str(outcome.error)} if outcome.error else {"status": "ok"}
        if outcome.messages and (warnings := [each.text for each in outcome.messages if each.level == "warning"]):
            status = {**status, "warning": " ".join(warnings)}
        rows.append({"id": trade.id, **outcome.row, **status})
        if outcome.error is None:
            by_currency.setdefault(outcome.row["currency"], []).append(outcome.row)
    failures = len(rows) - sum(map(len, by_currency.values()))
    status = {"status": "partial", "reason": f"failed trades left out: {failures:,}"} if failures else {"status": "ok"}
    for currency, own in by_currency.items():
        sums = {name: math.fsum(cast(float, row[name]) for row in own) for name in ("npv", "error")}
        rows.append({"id": TOTAL, "currency": currency, **sums, **status})
    table = Table.of("price", rows, _COLUMNS)
    shown = [name for name in _COLUMNS if name not in ("engine", "reason", "status" * (not failures))]
    return replace(table, brief=replace(table, file_only=tuple(name for name in table.columns if name not in shown)))


def _chart(table: Table) -> Chart:
    def bars(currency: str, rows: Iterable[Row]) -> Bars:
        values = {str(row["id"]): cast(float, row["npv"]) for row in rows if row["id"] != TOTAL}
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
