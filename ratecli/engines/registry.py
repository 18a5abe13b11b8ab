"""The list of engines, in order of preference."""

from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

from ratecli.errors import InputError, option
from ratecli.lazy import load

if TYPE_CHECKING:
    from ratecli.engines.base import Engine
    from ratecli.models.base import Model

ENGINES = {
    "analytic": "analytic:Analytic",
    "grid": "grid.engine:GridEngine",
    "monte-carlo": "monte_carlo.engine:MonteCarlo",
    "tree": "tree.engine:Tree",
}
ENGINE_CHOICES = ("auto", *ENGINES)


def engine_named(name: str) -> "Engine":
    engine: Engine = load("engines", ENGINES[name])()
    return engine


def engines_for(model: "Model", parts: Collection[type]) -> Iterator[str]:
    return (name for name in ENGINES if engine_named(name).handles(model, parts))


def choose_engine(name: str, model: "Model", parts: Collection[type], product: str) -> "Engine":
    chosen = next(engines_for(model, parts), None) if name == "auto" else name
    if chosen and engine_named(chosen).handles(model, parts):
        return engine_named(chosen)
    if able := list(engines_for(model, parts)):
        raise InputError(
            f"the {name} engine cannot price this {product} under {model.name}",
            f"Use --engine {' or '.join(able)}.",
            option("engine"),
        )
    why = f": {model.only_prices[1]}" if model.only_prices else ""
    raise InputError(
        f"{model.name} cannot price this {product}{why}", f"See `ratecli models {model.name}`.", option("model")
    )
