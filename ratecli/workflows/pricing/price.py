"""`ratecli price`: the value of one trade, and its risk."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ratecli.errors import InputError, option
from ratecli.inputs.parameters import Assignments
from ratecli.inputs.trade import TermSheet, read_terms
from ratecli.messages import Messages
from ratecli.outputs.tables import Table
from ratecli.pricing.pricer import Pricer
from ratecli.workflows.load import AnyMarket, load_market
from ratecli.workflows.pricing.choices import Choices
from ratecli.workflows.pricing.trade_tables import cash_flow_chart, trade_table
from ratecli.workflows.result import Result, workflow

if TYPE_CHECKING:
    from ratecli.inputs.scenarios import ScenarioSource


@workflow
def price(
    product: str,
    market: AnyMarket | None = None,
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
    scenarios: "ScenarioSource | None" = None,
    since: object = None,
    **terms: object,
) -> Result:
    """Prices one trade, whose terms have the names of the command's options. `legs` is a list of dicts.

    Tables: `price`; with `risk` or `scenarios`, theirs; by name, `cashflows`, `legs` and any `exercises`.
    """
    if product == "portfolio":
        raise InputError("a portfolio has a function of its own", "Call ratecli.price_portfolio(market, trades).")
    file = None if market is None else load_market(market)
    messages, sheet = file.all_messages() if file else Messages(), TermSheet(Path())
    trade = read_terms(
        product, {name: sheet.value(name, each) for name, each in terms.items() if each is not None}, messages
    )
    request = Choices(model, param, engine, paths, seed, step, curve, upper_bound, since).request(file, messages)
    priced = Pricer(file.market if file else None).price(trade, request, messages)
    name, row, inputs = trade.product, priced.row, [*(file.paths if file else ()), *sheet.paths]
    table = Table.of("price", [{"id": name, **row}], file_only=["id"])
    details = "cashflows", "legs", *["exercises"] * bool(priced.under and priced.product.contract.exercise)
    on_request: dict[str, Callable[[], Table]] = {each: partial(trade_table, each, priced) for each in details}
    if not risk and scenarios is None:
        return Result([table], messages, on_request=on_request, chart=partial(cash_flow_chart, priced), inputs=inputs)
    from ratecli.risk.measures import position_risk
    from ratecli.workflows.pricing.risk_report import RiskReport, bumped_markets

    if scenarios is not None and not (file and file.spec.curves):
        raise InputError("scenarios shift a market's quotes, and no market is given", "Name one.", option("scenarios"))
    bumped = bumped_markets(file, scenarios, inputs, messages) if file and file.spec.curves else None
    found = position_risk(priced, bumped, bool(risk), False, messages)
    report = RiskReport(bumped, [({"id": name, "currency": row["currency"]}, found)], bool(risk), is_book=False)
    return report.result(f"Risk of the {name}", table, messages, on_request, inputs)
