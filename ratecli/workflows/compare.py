"""`ratecli compare`: several models on one market, and how far their prices lie apart."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

from ratecli.errors import InputError, RatecliError, option
from ratecli.inputs.book import TOTAL, BookedTrade, TradeSource, read_book
from ratecli.inputs.headings import CHOICES
from ratecli.inputs.market_file import MarketFile
from ratecli.inputs.options import read_selection, split_list
from ratecli.inputs.parameters import Assignments, read_assignments
from ratecli.messages import Message, Messages
from ratecli.models.registry import MODELS, model_class
from ratecli.outputs.charts import Bars, Chart
from ratecli.outputs.tables import Row, Table
from ratecli.records import record
from ratecli.tasks.runner import Runner
from ratecli.workflows.calibrate import calibrate
from ratecli.workflows.load import AnyMarket, load_market
from ratecli.workflows.pricing.book_pricer import BookPricer, Outcome
from ratecli.workflows.pricing.choices import Choices
from ratecli.workflows.result import Result, workflow

_TO_VOLS = "ho-lee", "hull-white", "mercurio-moraleda", "g2pp", "hjm"
_TO_CURVE = "merton", "vasicek", "cir"
_MOST_PANELS = 5
_TOLD_ALREADY = "own curve", "in the saved calibration"


@record
class _Contest:
    file: MarketFile
    options: Mapping[str, Any]
    fix: Mapping[str, object]
    trades: Sequence[BookedTrade]
    choices: Choices


@record
class _Entry:
    row: Row
    error: RatecliError | None = None
    warnings: Sequence[str] = ()
    outcomes: Sequence[Outcome] = ()


@workflow
def compare(
    market: AnyMarket,
    trades: TradeSource | None = None,
    *,
    models: object = None,
    to: str | None = None,
    fix: Assignments = None,
    objective: str | None = None,
    expiries: object = None,
    tenors: object = None,
    strikes: object = None,
    coterminal: object = None,
    curve: str | None = None,
    seed: object = None,
    trades_sheet: str | None = None,
    jobs: object = None,
    scheduler: object = None,
) -> Result:
    """Fits several models and ranks them. Tables: `models`; with trades, `prices` and their `spread`."""
    file, runner = load_market(market), Runner.of(jobs, scheduler)
    messages, spec = file.all_messages(), file.spec
    target = read_selection(to, objective, expiries, tenors, strikes, coterminal).to
    has_vols = spec.has_vols and target != "curve"
    names = split_list(models, "models") or (_TO_VOLS if has_vols else _TO_CURVE)
    names = [name for name in MODELS if not model_class(name).only_prices] if list(names) == ["all"] else names
    names = list(dict.fromkeys(model_class(name, option("models")).name for name in names))
    book = None if trades is None else read_book(trades, trades_sheet, messages)
    options = {
        "to": to,
        "objective": objective,
        "expiries": expiries,
        "tenors": tenors,
        "strikes": strikes,
        "coterminal": coterminal,
    }
    booked = _without_own_models(book.trades, messages) if book else []
    _check_curves(booked, file, curve)
    contest = _Contest(file, {**options, "curve": curve}, _held(fix, names), booked, Choices(seed=seed, curve=curve))
    contest.choices.request(None, Messages())
    entries = dict(runner.map(_enter, contest, names, "fitting the models"))
    ranked = _ranked([entries[position] for position in range(len(names))], messages)
    tables = [Table.of("models", [entry.row for entry in ranked], file_only=["sse", "seconds", "reason", "warning"])]
    if book:
        tables += _prices(booked, [entry for entry in ranked if entry.error is None], messages)
    return Result(tables, messages, chart=partial(_chart, tables), inputs=[*file.paths, *(book.paths if book else ())])


def _held(fix: Assignments, names: Sequence[str]) -> dict[str, object]:
    held = {name: node.plain() for name, node in read_assignments(fix, option("fix"), "shift=1%")}
    for name in held:
        if not any(_has(model, name) for model in names):
            raise InputError(
                f"none of these models has a parameter '{name}'", "See `ratecli models MODEL`.", option("fix")
            )
    return dict(held)


def _has(model: str, entry: str) -> bool:
    return any(parameter.name.lower() == entry.partition("[")[0].lower() for parameter in model_class(model).parameters)


def _without_own_models(trades: Sequence[BookedTrade], messages: Messages) -> list[BookedTrade]:
    own = {"vol", "vol_type", "shift", *CHOICES} - {"curve"}
    if any(not own.isdisjoint(trade.fields) for trade in trades):
        messages.note("the trades' own vols, models and engines are set aside.")
    return [
        trade._replace(fields={name: value for name, value in trade.fields.items() if name not in own})
        for trade in trades
    ]


def _check_curves(trades: Sequence[BookedTrade], file: MarketFile, curve: str | None) -> None:
    for trade in trades:
        index = file.market.index(curve, for_options=True)
        currency = index.conventions.currency
        in_other_currency = currency and str(trade.fields.get("currency", currency)).upper() != currency
        if trade.fields.get("curve", index.name) != index.name or in_other_currency:
            remedy = "Compare each curve's trades apart, with --curve."
            raise trade.blamed(InputError(f"it is not on '{index.name}', to which the models are fitted", remedy))


def _enter(contest: _Contest, name: str) -> _Entry:
    began, held = time.perf_counter(), {entry: value for entry, value in contest.fix.items() if _has(name, entry)}
    try:
        result = calibrate(name, contest.file, fix=held, **contest.options)
    except RatecliError as error:
        return _Entry({"model": name, "status": "failed", "reason": str(error)}, error)
    summary, statuses = result["summary"].rows[0], [row["status"] for row in result["parameters"].rows]
    known = {message.text for message in contest.file.all_messages()}
    # Quotes that it misses matter more to a rank than a weak parameter does.
    told = sorted(
        (m for m in result.messages if m.level == "warning"), key=lambda m: m.about not in ("caps", "swaptions")
    )
    warnings = [message.text for message in told if message.text not in known]
    row = {
        **{column: summary[column] for column in ("model", "target", "rms_bp", "max_bp")},
        **{column: summary[column] for column in ("vol_rms_bp", "sse") if column in summary},
        "check_bp": max((cast(float, row["max_bp"]) for row in result["checks"].rows), default=None),
        "fitted": len(statuses) - statuses.count("fixed"),
        "seconds": round(time.perf_counter() - began, 3),
        "status": next((status for status in ("at-bound", "weak") if status in statuses), "ok"),
        "warning": " ".join(warnings) or None,
    }
    pricer = BookPricer(result.market, replace(contest.choices, model=name)) if contest.trades else None
    return _Entry(row, None, warnings, pricer.price(contest.trades) if pricer else ())


def _ranked(entries: list[_Entry], messages: Messages) -> list[_Entry]:
    """By what was minimised. Errors in a curve and in vols do not compare, so each target has its own ranks."""
    failed = [entry for entry in entries if entry.error]
    if len(failed) == len(entries) and (error := failed[0].error):
        raise type(error)(
            f"no model could be fitted; for {failed[0].row['model']}, {error.problem}", error.remedy, error.place
        )
    for entry in failed:
        messages.warn(f"{entry.row['model']} could not be fitted: {entry.error}")
    ranked: list[_Entry] = []
    targets = list(dict.fromkeys(entry.row["target"] for entry in entries if not entry.error))
    for target in targets:
        own = sorted((e for e in entries if e.row.get("target") == target), key=lambda e: cast(float, e.row["sse"]))
        ranked += [replace(entry, row={**entry.row, "rank": rank}) for rank, entry in enumerate(own, 1)]
    if len(targets) > 1:
        messages.note("the models are fitted to different quotes, and ranked within each target; --to gives them one.")
    for entry in (entry for entry in ranked if entry.warnings):
        more = f" `ratecli calibrate` shows {len(entry.warnings) - 1} more." * (len(entry.warnings) > 1)
        messages.warn(f"{entry.row['model']}: {entry.warnings[0]}{more}")
    return ranked + failed


def _prices(trades: Sequence[BookedTrade], entries: Sequence[_Entry], messages: Messages) -> list[Table]:
    prices: list[Row] = []
    spreads: list[Row] = []
    for position, trade in enumerate(trades):
        outcomes = {str(entry.row["model"]): entry.outcomes[position] for entry in entries}
        values = {model: cast(float, each.row["npv"]) for model, each in outcomes.items() if each.error is None}
        if not values:
            raise cast(RatecliError, entries[0].outcomes[position].error)
        for model, each in outcomes.items():
            told = (
                [str(each.error)]
                if each.error
                else [
                    m.text
                    for m in each.messages
                    if m.level == "warning" and not any(words in m.text for words in _TOLD_ALREADY)
                ]
            )
            messages.extend(Message("warning", f"{trade.id} under {model}: {text}") for text in told)
            shown = {column: each.row.get(column) for column in ("currency", "npv", "error")}
            prices.append({"id": trade.id, "model": model, **shown, "reason": str(each.error) if each.error else None})
        spreads.append(_spread(trade.id, values))
    whole = [entry for entry in entries if not any(outcome.error for outcome in entry.outcomes)]
    if len(trades) > 1 and whole:
        totals = {str(e.row["model"]): math.fsum(cast(float, each.row["npv"]) for each in e.outcomes) for e in whole}
        prices += [
            {"id": TOTAL, "model": model, "currency": prices[0]["currency"], "npv": npv}
            for model, npv in totals.items()
        ]
        spreads.append(_spread(TOTAL, totals))
    return [
        Table.of("prices", prices, file_only=["reason"]),
        Table.of("spread", spreads, file_only=["lowest", "highest"]),
    ]


def _spread(name: str, values: Mapping[str, float]) -> Row:
    low, high = min(values, key=values.__getitem__), max(values, key=values.__getitem__)
    spread = values[high] - values[low]
    models: Row = {"lowest_model": low, "highest_model": high} if spread else {}
    return {"id": name, "spread": spread, "lowest": values[low], "highest": values[high], **models}


def _chart(tables: Sequence[Table]) -> Chart:
    def bars(title: str, label: str, rows: Sequence[Row], column: str, base: float = 0.0) -> Bars:
        found = [row for row in rows if row[column] is not None]
        return Bars(
            title, label, [str(row["model"]) for row in found], [cast(float, row[column]) - base for row in found]
        )

    fits = tables[0].grouped(lambda row: str(row["target"] or ""))
    panels = [
        bars(f"Fit to the {target}", "rms error (bp)", each.rows, "rms_bp") for target, each in fits.items() if target
    ]
    if len(tables) > 1:
        by_trade = tables[1].grouped(lambda row: str(row["id"]))
        for row in sorted(
            (row for row in tables[2].rows if row["spread"]), key=lambda row: -cast(float, row["spread"])
        )[:_MOST_PANELS]:
            lowest = cast(float, row["lowest"])
            panels.append(
                bars(
                    str(row["id"]), f"npv above the lowest, {lowest:,.0f}", by_trade[str(row["id"])].rows, "npv", lowest
                )
            )
    return Chart("Models compared", panels)
