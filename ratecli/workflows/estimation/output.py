"""The tables and the market file that every estimate comes to."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date

from ratecli.errors import NOWHERE
from ratecli.inputs.document import Node
from ratecli.inputs.market_file import FORMAT_VERSION, MarketFile
from ratecli.inputs.observed_rates import Observed
from ratecli.models.layout import ParameterLayout
from ratecli.models.parameters import Parameter
from ratecli.outputs.charts import Chart
from ratecli.outputs.tables import Row, Table
from ratecli.records import record
from ratecli.units import YEARS, Quantity


@record
class Estimated:
    tables: Sequence[Table]
    document: Mapping[str, object]
    chart: Callable[[], Chart]


def parameter_row(parameter: Parameter, value: float, std_error: float | None, status: str | None = None) -> Row:
    """Unless a status is given, it is weak where two standard errors make it another answer, as in a calibration."""
    is_weak = 2 * (std_error or 0.0) > max(0.5 * abs(value), parameter.resolution)
    return {
        "name": parameter.name,
        "value": parameter.quantity(value),
        "std_error": None if std_error is None else parameter.quantity(std_error),
        "status": status or ("weak" if is_weak else "fitted"),
    }


def summary_table(model: str, measure: str, observed: Observed, more: Row) -> Table:
    row: Row = {
        "model": model,
        "measure": measure,
        "observations": len(observed.days),
        "first": observed.days[0],
        "last": observed.days[-1],
        "step": Quantity(observed.step, YEARS),
    }
    return Table.of("summary", [{**row, **more}])


def market_with(
    market: MarketFile | date, layout: ParameterLayout, values: Mapping[str, float], measure: str
) -> dict[str, object]:
    """Without a market, the model stands alone on a date."""
    kept = {"date": Node(str(market), NOWHERE)} if isinstance(market, date) else market.document.entries("")
    return {
        "version": FORMAT_VERSION,
        **{key: node.plain() for key, node in kept.items() if key != "model"},
        "model": {"name": layout.name, "measure": measure, "parameters": layout.saved(values)},
    }
