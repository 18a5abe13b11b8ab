"""The list of engines, in order of preference."""

from collections.abc import Iterable
from importlib import import_module
from typing import TYPE_CHECKING

from ratecli.errors import InputError, option

if TYPE_CHECKING:
    from ratecli.engines.base import Engine
    from ratecli.models.base import Model

ENGINES = {"analytic": "analytic:Analytic"}
ENGINE_CHOICES = ("auto", *ENGINES)


def engine_named(name: str) -> "Engine":
    module, _, class_name = ENGINES[name].partition(":")
    engine: Engine = getattr(import_module(f"ratecli.engines.{module}"), class_name)()
    return engine


def engines_for(model: "type[Model]", parts: Iterable[type]) -> list[str]:
    kinds = set(parts)
    return [name for name in ENGINES if all(engine_named(name).handles(model, kind) for kind in kinds)]


def choose_engine(name: str, model: "type[Model]", parts: Iterable[type], product: str) -> "Engine":
    able = engines_for(model, parts)
    if not able:
        raise InputError(
            f"{model.name} cannot price a {product}", f"See `ratecli models {model.name}`.", option("model")
        )
    if name != "auto" and name not in able:
        raise InputError(
            f"the {name} engine cannot price a {product} under {model.name}",
            f"Use --engine {' or '.join(able)}.",
            option("engine"),
        )
    return engine_named(able[0] if name == "auto" else name)
