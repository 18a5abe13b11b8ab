"""What a trade's terms are resolved against."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import field
from functools import cached_property

from ratecli.errors import InputError, Place, unknown
from ratecli.market.curve import Curve
from ratecli.market.index import Index
from ratecli.messages import Messages
from ratecli.records import record


@record(eq=False)
class Context:
    """`index` is the trade's first: it supplies the defaults, and its quotes' discount curve is the trade's.

    `messages` are by row, where several trades are resolved at once. Payments after `since` are wanted, though made.
    """

    index: Index
    indexes: Mapping[str, Index]
    messages: defaultdict[int, Messages] = field(default_factory=lambda: defaultdict(Messages))
    since: float = 0.0

    @classmethod
    def alone(cls, index: Index) -> "Context":
        return cls(index, {index.name: index})

    @cached_property
    def curves(self) -> dict[str, Curve]:
        return self.index.curves | {name: index.projection for name, index in self.indexes.items()}


def find_index(indexes: Mapping[str, Index], name: str, place: Place) -> Index:
    """By its curve's name, or by the preset that one curve has."""
    if name in indexes:
        return indexes[name]
    found = [index for index in indexes.values() if index.name.casefold() == name.casefold()] or [
        index for index in indexes.values() if (index.conventions.index or "").casefold() == name.casefold()
    ]
    if len(found) > 1:
        raise InputError(f"several curves are {name}: {', '.join(index.name for index in found)}", "Name one.", place)
    if not found:
        presets = [index.conventions.index for index in indexes.values()]
        raise unknown("curve", name, [*indexes, *filter(None, dict.fromkeys(presets))], place)
    return found[0]
