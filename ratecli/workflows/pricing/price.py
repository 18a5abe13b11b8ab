"""`ratecli price`: the value of one trade, and its risk."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from ratecli.errors import InputError, option
from ratecli.inputs.parameters import Assignments
from ratecli.inputs.trade import read_terms
from ratecli.messages import Messages
from ratecli.outputs.tables import Table
from ratecli.workflows.load import AnyMarket, load_market
from ratecli.workflows.pricing.cash_flow_table import cash_flow_chart, cash_flow_table
from ratecli.workflows.pricing.pricer import Choices, Pricer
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
    **terms: object,
) -> Result:
    """Prices one trade, whose terms have the names of the command's options.

    Tables: `price`; with `risk` or `scenarios`, theirs; by name, `cashflows` and, for early exercise, `exercises`.
    """
    if product == "portfolio":
        raise InputError("a portfolio has a function of its own", "Call ratecli.price_portfolio(market, trades).")
    file = None if market is None else load_market(market)
    messages = file.all_messages() if file else Messages()
    trade = read_terms(product, terms, messages)
    priced = Pricer(file).price(trade, Choices(model, param, engine, paths, seed, step, curve, upper_bound), messages)
    resolved, name, inputs = priced.method.product, trade.product, list(file.paths if file else ())
    table = Table.of("price", [{"id": name, **priced.row}], file_only=["id"])
    cash_flows = partial(cash_flow_table, name, resolved, trade.sign, resolved.index.discount)
    on_request: dict[str, Callable[[], Table]] = {"cashflows": cash_flows, **priced.on_request}
    if not risk and scenarios is None:
        chart = partial(cash_flow_chart, name, resolved, trade.sign)
        return Result([table], messages, on_request=on_request, chart=chart, inputs=inputs)
    from ratecli.risk.measures import risk_of
    from ratecli.workflows.pricing.risk_report import RiskReport, bumped_markets, note_on_risk

    if scenarios is not None and not (file and file.spec.curves):
        raise InputError("scenarios shift a market's quotes, and no market is given", "Name one.", option("scenarios"))
    bumped = bumped_markets(file, scenarios, inputs, messages) if file and file.spec.curves else None
    found = risk_of(priced.method, bumped, bool(risk)).scaled(trade.sign)
    note_on_risk(priced.method, found, bumped, bool(risk), messages)
    report = RiskReport(bumped, [({"id": name, "currency": priced.row["currency"]}, found)], bool(risk), is_book=False)
    return report.result(f"Risk of the {name}", table, messages, on_request, inputs)
