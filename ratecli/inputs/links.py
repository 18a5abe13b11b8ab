"""Tables that a market file links to. They are read into its tree, so that the rest never sees a link."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ratecli import limits
from ratecli.errors import InputError, Place
from ratecli.inputs.document import Fields, Node, fold
from ratecli.inputs.numbers import match_number
from ratecli.inputs.source import Source, read_file
from ratecli.inputs.tables.options import KINDS, TableOptions
from ratecli.messages import Messages

_LINK_KEYS = ("file", "sheet", "column", "unit", "date_order")
_CURVE_TABLES = {fold(kind): kind for kind in (*KINDS, "fixings")}
_VOL_AXES: dict[str, dict[str, tuple[str, ...]]] = {
    "swaptionvols": {"atm": ("expiry", "tenor"), "smile": ("offset", "expiry", "tenor")},
    "capvols": {"quotes": ("maturity", "strike")},
}


class Linker:
    """Paths are relative to `folder`. `paths` collects the files that were read."""

    def __init__(self, folder: Path, messages: Messages) -> None:
        self._folder, self._messages = folder, messages
        self.paths: list[Path] = []

    def resolve(self, document: Node) -> Node:
        base = TableOptions(date=_setting(document, "date"))

        def block(key: str, node: Node) -> Node:
            if fold(key) == "curves":
                return _mapped(node, lambda _, curve: self._curve(curve, base))
            if axes := _VOL_AXES.get(fold(key)):
                blocks = [self._vols(each, axes) for each in node.items()]
                return Node(blocks, node.place) if isinstance(node.content, list) else blocks[0]
            return node

        return _mapped(document, block)

    def _curve(self, curve: Node, base: TableOptions) -> Node:
        index, unit, compounding = (_setting(curve, name) for name in ("index", "unit", "compounding"))
        base = replace(base, index=index, unit=unit, compounding=compounding)

        def table(key: str, node: Node) -> Node:
            kind = _CURVE_TABLES.get(fold(key))
            if kind is None or not _is_link(node):
                return node
            from ratecli.inputs.tables.linked import linked_fixings, linked_quotes

            source, options = self._open(node, base)
            if kind == "fixings":
                return linked_fixings(source, options, self._messages)
            return linked_quotes(source, replace(options, kind=kind), self._messages)

        return _mapped(curve, table)

    def _vols(self, block: Node, tables: dict[str, tuple[str, ...]]) -> Node:
        base = TableOptions(unit=_setting(block, "unit"))

        def table(node: Node, axes: tuple[str, ...], is_atm: bool = False) -> Node:
            if _is_link(node):
                from ratecli.inputs.tables.linked import linked_vols

                return linked_vols(*self._open(node, base), axes, is_atm, self._messages)
            return _mapped(node, lambda _, matrix: table(matrix, axes[1:])) if len(axes) > 2 else node

        return _mapped(
            block, lambda key, node: table(node, tables[fold(key)], fold(key) == "atm") if fold(key) in tables else node
        )

    def _open(self, link: Node, base: TableOptions) -> tuple[Source, TableOptions]:
        fields = {"file": link} if isinstance(link.content, str) else Fields(link, _LINK_KEYS, "")
        settings = {name: node.text() for name, node in fields.items()}
        name = settings.pop("file")
        if len(self.paths) >= limits.LINKS:
            raise InputError(f"a market may link to {limits.LINKS} tables", "Use fewer.", link.place)
        path = self._folder / Path(name.replace("\\", "/")).expanduser()
        if path.exists() and not path.is_file():
            raise InputError(f"'{name}' is not a file", "Link a CSV file or a workbook.", link.place)
        self.paths.append(path)
        return read_file(path, str(path), link.place), replace(base, linked_at=link.place, **settings)


def _is_link(node: Node) -> bool:
    if isinstance(node.content, dict):
        return any(fold(key) == "file" for key in node.content)
    text = node.content if isinstance(node.content, str) else ""
    return Path(text).suffix[1:].isalpha() and match_number(text, Place()) is None


def _setting(block: Node, name: str) -> str | None:
    entries = block.content if isinstance(block.content, dict) else {}
    return next((node.text() for key, node in entries.items() if fold(key) == name), None)


def _mapped(node: Node, change: Callable[[str, Node], Node]) -> Node:
    """Anything but a map is left for its own reader to refuse."""
    if not isinstance(node.content, dict):
        return node
    return Node({key: change(key, child) for key, child in node.content.items()}, node.place)
