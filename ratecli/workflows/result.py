"""What every workflow returns."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property, partial, wraps
from pathlib import Path
from typing import TYPE_CHECKING, ParamSpec

from ratecli.errors import InputError, RatecliWarning, failed_numerics
from ratecli.garbage import rare_collections
from ratecli.lazy import load
from ratecli.messages import Message
from ratecli.outputs.tables import Table
from ratecli.outputs.terminal import render

if TYPE_CHECKING:
    from ratecli.inputs.market_file import MarketFile
    from ratecli.outputs.charts import Chart
    from ratecli.outputs.streams import Stream

Arguments = ParamSpec("Arguments")


class Result(Mapping[str, Table]):
    """Tables by name, the main one first, with the notes and warnings that go with them.

    Tables `on_request` are made only when asked for by name. `document` makes the market file that the
    result amounts to, if it does, and `inputs` are the files that were read. `failures` counts the trades of a
    book that could not be priced.
    """

    def __init__(
        self,
        tables: Iterable[Table],
        messages: Iterable[Message] = (),
        *,
        on_request: Mapping[str, Callable[[], Table]] | None = None,
        streams: Iterable["Stream"] = (),
        document: Callable[[], Mapping[str, object]] | None = None,
        chart: Callable[[], "Chart"] | None = None,
        inputs: Iterable[Path] = (),
        failures: int = 0,
    ) -> None:
        self._tables = {table.name: table for table in tables}
        self.messages = tuple(messages)
        self.on_request = dict(on_request or {})
        self.streams = {stream.name: stream for stream in streams}
        self.document = document
        self.chart = chart
        self.inputs = tuple(inputs)
        self.failures = failures

    def __getitem__(self, name: str) -> Table:
        if name in self.on_request:
            import numpy as np

            with np.errstate(all="ignore"):
                return self.on_request[name]()
        if name not in self._tables:
            raise KeyError(f"no table {name!r}; there are {', '.join([*self._tables, *self.on_request])}")
        return self._tables[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __repr__(self) -> str:
        return "\n".join([render(self.briefly()), *map(str, self.messages)])

    def briefly(self) -> list[Table]:
        """What a screen shows unless a table is asked for."""
        main, *others = (table.brief or table for table in self.values())
        return [main, *(table for table in others if table.rows)]

    @property
    def notes(self) -> list[str]:
        return [message.text for message in self.messages if message.level == "note"]

    @property
    def warnings(self) -> list[str]:
        return [message.text for message in self.messages if message.level == "warning"]

    @cached_property
    def market(self) -> "MarketFile":
        """The market with this result in it, to hand to the next function."""
        from ratecli.inputs.market_file import read_market

        if self.document is None:
            raise InputError("this result is not a market", "Pass that of `bootstrap`, `calibrate` or `estimate`.")
        return read_market(self.document())


def workflow(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Raises a result's warnings as Python's too, so that a program cannot miss them."""

    @wraps(function)
    def run(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        import numpy as np

        # An overflow is reported once, as an error, when its value reaches a table.
        try:
            with np.errstate(all="ignore"), rare_collections():
                result = function(*args, **kwargs)
        except ArithmeticError as error:
            raise failed_numerics(error) from error
        for text in result.warnings:
            warnings.warn(text, RatecliWarning, stacklevel=2)
        return result

    return run


def drawn_by(function: str, *given: object) -> "Callable[[], Chart]":
    """A result's chart, by a `module:function` of this package that is loaded only if a picture is asked for."""
    return partial(_draw, function, given)


def _draw(function: str, given: tuple[object, ...]) -> "Chart":
    chart: Chart = load("workflows", function)(*given)
    return chart
