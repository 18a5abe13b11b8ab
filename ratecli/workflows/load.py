"""Loading a market."""

from typing import TypeAlias

from ratecli.inputs.market_file import MarketFile, MarketSource, read_market
from ratecli.workflows.result import Result

MarketArgument: TypeAlias = MarketSource | MarketFile | Result


def load_market(source: MarketArgument) -> MarketFile:
    """Reads and checks a market once, for use in many calls.

    `source` is a path, `example:NAME`, a dict laid out as a market file, or the result of `bootstrap` or `calibrate`.
    """
    if isinstance(source, Result):
        return source.market
    return source if isinstance(source, MarketFile) else read_market(source)
