"""YAML and JSON to a tree of text.

The tree is built from the parser's events. A YAML loader would read ON as true and 0x6 as six, let a
repeated key win silently, and expand aliases without limit.
"""

from collections.abc import Iterator

import yaml

from ratecli import limits
from ratecli.errors import InputError, Place, quoted
from ratecli.inputs.document import Node, child_place, repeated

_NOTHING = ("~", "null", "Null", "NULL")
_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def read_yaml(text: str, source: str) -> Node:
    if len(text) > limits.YAML_BYTES:
        raise InputError(
            f"a YAML or JSON file may hold {limits.YAML_BYTES // limits.MEGABYTE} MB",
            "Check that this is the right file.",
            Place(source),
        )
    try:
        return _Builder(yaml.parse(text, _PARSER), source).document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, source) from None
    except yaml.YAMLError:
        line = next((n for n, row in enumerate(text.split("\n"), 1) if not row.replace("\t", "").isprintable()), None)
        raise InputError("the text holds a control character", "Remove it.", Place(source, line)) from None


def _syntax_error(error: yaml.MarkedYAMLError, text: str, source: str) -> InputError:
    line = error.problem_mark.line + 1 if error.problem_mark else None
    began = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
    culprit = "".join(text.split("\n")[line - 1 : line]) if line else ""
    remedy = "Check the indentation, the brackets, and that a space follows each colon."
    if "\t" in culprit:
        remedy = "Indent with spaces: YAML allows no tabs."
    subject = quoted(culprit.strip()) if culprit.strip() else "this"
    return InputError(f"{subject} is not valid YAML: {error.problem}{began}", remedy, Place(source, line))


def _line(event: yaml.Event) -> int | None:
    return event.start_mark.line + 1 if event.start_mark else None


class _Builder:
    def __init__(self, events: Iterator[yaml.Event], source: str) -> None:
        self._events = events
        self._source = source
        self._anchors: dict[str, tuple[Node, int, int]] = {}
        self._count = 0
        self._deepest = 0

    def document(self) -> Node:
        top = Place(self._source)
        found = Node("", top)
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                node = self._node(event, top, 0)
                if not node.is_empty and not found.is_empty:
                    raise InputError(
                        "the file holds a second YAML document",
                        "Remove the `---` line and what is not needed.",
                        Place(self._source, _line(event)),
                    )
                found = found if node.is_empty else node
        return found

    def _node(self, event: yaml.Event, place: Place, depth: int) -> Node:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(str(event.anchor), place, depth)
        counted, deepest, self._deepest = self._count, self._deepest, depth
        self._grow(1, depth, place)
        if isinstance(event, yaml.ScalarEvent):
            node = Node("" if event.value in _NOTHING and not event.style else event.value.strip(), place)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Node(self._list(place, depth + 1), place)
        else:
            node = Node(self._map(place, depth + 1), place)
        if anchor := getattr(event, "anchor", None):
            self._anchors[anchor] = node, self._count - counted, self._deepest - depth
        self._deepest = max(self._deepest, deepest)
        return node

    def _alias(self, anchor: str, place: Place, depth: int) -> Node:
        if anchor not in self._anchors:
            raise InputError(f"the alias *{anchor} refers to nothing before it", f"Define &{anchor} first.", place)
        node, size, height = self._anchors[anchor]
        self._grow(size, depth + height, place)
        return Node(node.content, place)

    def _grow(self, size: int, depth: int, place: Place) -> None:
        self._count += size
        self._deepest = max(self._deepest, depth)
        if depth > limits.YAML_DEPTH:
            raise InputError(
                f"values are nested more than {limits.YAML_DEPTH} deep",
                "Check the brackets and the indentation.",
                Place(place.source, place.line),
            )
        if self._count > limits.YAML_VALUES:
            raise InputError(
                f"with its aliases expanded, the file passes the limit of {limits.YAML_VALUES:,} values",
                "Remove what the market does not need.",
                place,
            )

    def _list(self, place: Place, depth: int) -> list[Node]:
        nodes: list[Node] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            nodes.append(
                self._node(event, Place(place.source, _line(event), f"{place.field}[{len(nodes) + 1}]"), depth)
            )
        return nodes

    def _map(self, place: Place, depth: int) -> dict[str, Node]:
        nodes: dict[str, Node] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise InputError("a key must be plain text", "Check the brackets.", Place(place.source, _line(event)))
            key = event.value.strip()
            here = child_place(place, key, _line(event))
            if key in nodes:
                raise repeated(key, nodes[key].place, here)
            nodes[key] = self._node(next(self._events), here, depth)
        if merged := nodes.pop("<<", None):
            for other in merged.items():
                nodes = other.entries("<<: *name") | nodes
        return nodes
