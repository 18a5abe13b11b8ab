"""An input as a tree of text, in which every value knows its place. Readers give it its types."""

import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import TypeAlias

from ratecli import limits
from ratecli.errors import InputError, Place, quoted, unknown
from ratecli.records import record

Plain: TypeAlias = str | list["Plain"] | dict[str, "Plain"]


@record(slots=True)
class Node:
    """Text (empty for no value), a list, or a map. A map's entries have the place of their key."""

    content: "str | list[Node] | dict[str, Node]"
    place: Place

    @property
    def is_empty(self) -> bool:
        return not self.content

    def text(self) -> str:
        if not isinstance(self.content, str):
            raise InputError("expected a single value here, not a list or a map", "Check the indentation.", self.place)
        if not self.content:
            raise InputError("the value is missing", "Fill it in, or remove the key.", self.place)
        return self.content

    def entries(self, example: str) -> "dict[str, Node]":
        if not isinstance(self.content, dict):
            found = "a list" if isinstance(self.content, list) else quoted(self.content) if self.content else "nothing"
            raise InputError(
                f"expected `key: value` pairs here, and found {found}",
                f"Write, for example, {example}, with a space after each colon.",
                self.place,
            )
        return self.content

    def items(self) -> "list[Node]":
        """A list, of which a single item may stand alone."""
        return self.content if isinstance(self.content, list) else [self]

    def plain(self) -> Plain:
        if isinstance(self.content, dict):
            return {key: node.plain() for key, node in self.content.items()}
        if isinstance(self.content, list):
            return [node.plain() for node in self.content]
        return self.content


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """A name without regard to letter case, spaces, hyphens and underscores."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").replace("-", " ").split())


class Fields(Mapping[str, Node]):
    """A map whose keys come from a fixed list."""

    def __init__(self, node: Node, known: Iterable[str], example: str) -> None:
        names = {fold(name): name for name in known}
        self.place = node.place
        self._nodes: dict[str, Node] = {}
        for key, value in node.entries(example).items():
            name = names.get(fold(key))
            if name is None:
                raise unknown("key", key, names.values(), value.place)
            if name in self._nodes:
                raise repeated(key, self._nodes[name].place, value.place)
            self._nodes[name] = value

    def __getitem__(self, name: str) -> Node:
        return self._nodes[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._nodes)

    def __len__(self) -> int:
        return len(self._nodes)

    def required(self, name: str, remedy: str) -> Node:
        if name not in self._nodes:
            raise InputError(f"`{name}` is missing", remedy, self.place)
        return self._nodes[name]


def repeated(key: str, first: Place, second: Place) -> InputError:
    where = f"; it is also on line {first.line}" if first.line else ""
    return InputError(f"{quoted(key)} is given twice{where}", "Keep one of them.", second)


def child_place(parent: Place, key: str, line: int | None) -> Place:
    key = key if len(key) <= 40 else key[:37] + "..."
    return Place(parent.source, line, f"{parent.field}.{key}" if parent.field else key)


def from_python(value: object, place: Place, depth: int = 0) -> Node:
    """The tree of a dict that a program hands over in place of a file."""
    if depth > limits.YAML_DEPTH:
        raise InputError(f"values are nested more than {limits.YAML_DEPTH} deep", "Flatten them.", place)
    if isinstance(value, Mapping):
        keyed = ((str(key), item) for key, item in value.items())
        return Node({key: from_python(item, child_place(place, key, None), depth + 1) for key, item in keyed}, place)
    if isinstance(value, Iterable) and not isinstance(value, str):
        return Node([from_python(item, place, depth + 1) for item in value], place)
    return Node("" if value is None else str(value).strip(), place)
