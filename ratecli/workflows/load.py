"""Loading a market."""

from typing import TypeAlias

from ratecli.errors import InputError, option
from ratecli.inputs.market_file import MarketFile, MarketSource, read_market
from ratecli.inputs.tables.options import TableOptions
from ratecli.workflows.result import Result

AnyMarket: TypeAlias = MarketSource | MarketFile | Result


def load_market(source: AnyMarket, **table_options: object) -> MarketFile:
    """Reads and checks a market once, for use in many calls.

    `source` is a path, `example:NAME`, a dict laid out as a market file, or the result of `bootstrap`,
    `calibrate` or `estimate`. A CSV file or workbook takes the command line's `index`, `date`, `frequency`, `kind`,
    `unit`, `compounding`, `sheet`, `column` and `date_order`.
    """
    options = TableOptions.of(table_options)
    given = options.given()
    if isinstance(source, Result | MarketFile) and not given:
        return source.market if isinstance(source, Result) else source
    if isinstance(source, Result | MarketFile):
        raise InputError("the market is already loaded", "Give these options with its file.", option(min(given)))
    return read_market(source, options)
