"""A market file, from its bytes to checked objects."""

import re
from collections.abc import Mapping
from functools import cached_property
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from ratecli.errors import InputError, Place, option
from ratecli.inputs.bond_vols import read_bond_options, read_yield_vols
from ratecli.inputs.curves import read_curves
from ratecli.inputs.document import Fields, Node, from_python
from ratecli.inputs.links import Linker
from ratecli.inputs.source import STANDARD_INPUT, Source, open_source
from ratecli.inputs.tables.options import TableOptions
from ratecli.inputs.times import read_date
from ratecli.inputs.vols import read_cap_vols, read_swaption_vols
from ratecli.inputs.yaml_reader import read_yaml
from ratecli.market.market import Market, MarketSpec, build_market
from ratecli.messages import Message, Messages
from ratecli.records import record

if TYPE_CHECKING:
    from ratecli.models.layout import ModelSpec

FORMAT_VERSION = 1
MARKET_KEYS = ("version", "date", "curves", "swaption_vols", "cap_vols", "yield_vols", "bond_options", "model")
MarketSource: TypeAlias = str | PathLike[str] | Mapping[str, object]

_PIPE_REMEDY = "Add `-f yaml` to the command that wrote it."
# The rule under a table's header, as the terminal format prints it.
_PRINTED_TABLE = re.compile(r"^-{2,}( +-{2,})+ *$", re.MULTILINE)
_RESULT_TABLES = {
    "curve",
    "quotes",
    "parameters",
    "summary",
    "fit",
    "vol_fit",
    "checks",
    "price",
    "cashflows",
    "caplets",
    "swaptions",
}
_FOR_A_LEG = {
    "index": " A trade's index is --float-index.",
    "compounding": " A leg's is --fixed-compounding or --float-compounding.",
}
_MARKET_KEY = re.compile(r"\A\s*\{|^(curves?|model|version)\s*:|^ +[\w-]+:( *$| +\{)", re.MULTILINE | re.IGNORECASE)


@record
class MarketFile:
    """A checked market. `document` is the file as it was read, so that it can be written again whole."""

    spec: MarketSpec
    model: "ModelSpec | None"
    document: Node
    paths: tuple[Path, ...] = ()
    messages: tuple[Message, ...] = ()

    @cached_property
    def market(self) -> Market:
        return build_market(self.spec)

    def all_messages(self) -> Messages:
        """What reading the market and building its curves had to say."""
        return Messages([*self.messages, *self.market.warnings()])

    def __repr__(self) -> str:
        curves = ", ".join(curve.name for curve in self.spec.curves) or "no curves"
        model = f"; {self.model.model_type.name}" if self.model else ""
        return f"<market {self.spec.source}, {self.spec.today or 'undated'}: {curves}{model}>"


def read_market(
    given: MarketSource, options: TableOptions | None = None, trade_frequency: str | None = None
) -> MarketFile:
    """A table without an index takes the `trade_frequency` for its own, where the command has only that one."""
    options, messages = options or TableOptions(), Messages()
    source = None if isinstance(given, Mapping) else open_source(fspath(given))
    paths = [source.path] if source and source.path else []
    if source and is_table(source):
        # Only a table needs these, and they take a moment to load.
        from ratecli.inputs.tables.curve import read_table_market

        document = read_table_market(source, options, trade_frequency, messages)
    else:
        for name in options.given():
            raise InputError(
                "this describes a CSV file or a workbook, and the market is neither",
                "Leave it out, and set it in the market file." + _FOR_A_LEG.get(name, ""),
                option(name),
            )
        linker = Linker(paths[0].parent if paths else Path(), messages)
        document = linker.resolve(read_document(source) if source else from_python(given, Place("market")))
        paths += linker.paths
    return checked_market(document, tuple(paths), messages)


def is_table(source: Source) -> bool:
    """By its first bytes, else by its ending, else by whether it has a market file's keys."""
    if source.is_workbook:
        return True
    text, place = source.text(), Place(source.name)
    if not text.strip():
        piped = source.name == STANDARD_INPUT
        remedy = "The command before the pipe may have failed." if piped else "Start from `ratecli example sofr`."
        raise InputError("the market is empty", remedy, place)
    if _PRINTED_TABLE.search(text) and text.partition("\n")[0] in _RESULT_TABLES:
        raise InputError("this is a printed table, not a market", _PIPE_REMEDY, place)
    ending = source.path.suffix.lower() if source.path else ""
    if ending in (".csv", ".tsv", ".yaml", ".yml", ".json"):
        return ending in (".csv", ".tsv")
    return not _MARKET_KEY.search(text)


def read_document(source: Source) -> Node:
    text, place = source.text(), Place(source.name)
    document = read_yaml(text, source.name)
    top = document.content if isinstance(document.content, dict) else {}
    if "trades" in top:
        raise InputError("this is a book of trades, not a market", "Give the MARKET first.", place)
    if top and all(name in _RESULT_TABLES and isinstance(table.content, list) for name, table in top.items()):
        raise InputError("these are tables of results, not a market", _PIPE_REMEDY, place)
    return document


def checked_market(document: Node, paths: tuple[Path, ...], messages: Messages) -> MarketFile:
    top = document.entries("`curves: {usd: {flat: 3%}}`")
    version = next((node for key, node in top.items() if key.lower() == "version"), None)
    if version and version.text() not in (str(FORMAT_VERSION), f"{FORMAT_VERSION}.0"):
        raise InputError(
            f"this ratecli reads version {FORMAT_VERSION} of the market file, not {version.text()[:20]}",
            "Upgrade ratecli, or correct the version.",
            version.place,
        )
    fields = Fields(document, MARKET_KEYS, "")
    if "model" not in fields:
        fields.required("curves", "Add a curve; `ratecli example sofr` shows a whole file.")
    today = read_date(fields["date"].text(), fields["date"].place) if "date" in fields else None
    curves = read_curves(fields["curves"], today, messages) if "curves" in fields else ()
    names = [curve.name for curve in curves]
    spec = MarketSpec(
        document.place.source,
        today,
        curves,
        read_swaption_vols(fields["swaption_vols"], names, messages) if "swaption_vols" in fields else (),
        read_cap_vols(fields["cap_vols"], names, messages) if "cap_vols" in fields else (),
        read_yield_vols(fields["yield_vols"], messages) if "yield_vols" in fields else None,
        read_bond_options(fields["bond_options"], messages) if "bond_options" in fields else (),
    )
    model = None
    if "model" in fields:
        from ratecli.inputs.parameters import read_model

        model = read_model(fields["model"], messages)
    return MarketFile(spec, model, Node(dict(fields), document.place), paths, tuple(messages))
