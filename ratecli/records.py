"""`@record`: a frozen dataclass that is quick to declare and to make.

The standard one compiles six methods for each class, which came to a fifth of a small command's time. Here only
`__init__` is compiled, and it is mypy that refuses a change to a field.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform, overload

Class = TypeVar("Class", bound=type)


@overload
def record(cls: Class, /) -> Class: ...
@overload
def record(*, eq: bool = True, kw_only: bool = False, slots: bool = False) -> Callable[[Class], Class]: ...
@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def record(cls: Any = None, /, *, eq: bool = True, kw_only: bool = False, slots: bool = False) -> Any:
    def declare(plain: Any) -> Any:
        # Without a docstring, `dataclass` would inspect the signature to write one.
        plain.__doc__ = plain.__doc__ or plain.__name__
        made: Any = dataclass(repr=False, eq=False, kw_only=kw_only, slots=slots)(plain)
        if "__repr__" not in vars(made):
            made.__repr__ = _shown
        if eq:
            _compare_by_fields(made)
        return made

    return declare if cls is None else declare(cls)


def _compare_by_fields(cls: Any) -> None:
    names = [each.name for each in fields(cls) if each.compare]
    key: Any = attrgetter(*names) if len(names) > 1 else lambda self: tuple(getattr(self, name) for name in names)
    cls.__eq__ = lambda self, other: key(self) == key(other) if type(other) is type(self) else NotImplemented
    cls.__hash__ = lambda self: hash(key(self))


def _shown(self: Any) -> str:
    listed = ", ".join(f"{each.name}={getattr(self, each.name)!r}" for each in fields(self) if each.repr)
    return f"{type(self).__qualname__}({listed})"
