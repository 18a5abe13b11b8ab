"""The engines, in order of preference, and the choice among them."""

from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

from ratecli.engines.families import family_of, loaded
from ratecli.errors import InputError, option

if TYPE_CHECKING:
    from ratecli.engines.base import Engine
    from ratecli.models.base import Model

ENGINES = ("analytic", "grid", "monte-carlo", "tree")
ENGINE_CHOICES = ("auto", *ENGINES)


def engine_named(name: str, model: "Model") -> "Engine | None":
    """None if the model's family has no such engine."""
    family = family_of(model)
    reference = {
        "analytic": "analytic:Analytic",
        "grid": family.grid,
        "monte-carlo": family.sampler and "monte_carlo.engine:MonteCarlo",
        "tree": family.lattice and "tree.engine:Tree",
    }[name]
    return loaded(reference)() if reference else None


def engines_for(model: "Model", parts: Collection[type], names: Collection[str] = ENGINES) -> Iterator["Engine"]:
    return (engine for name in names if (engine := engine_named(name, model)) and engine.handles(model, parts))


def choose_engine(name: str, model: "Model", parts: Collection[type], product: str) -> "Engine":
    if chosen := next(engines_for(model, parts, ENGINES if name == "auto" else [name]), None):
        return chosen
    if able := [engine.name for engine in engines_for(model, parts)]:
        raise InputError(
            f"the {name} engine cannot price this {product} under {model.name}",
            f"Use --engine {' or '.join(able)}.",
            option("engine"),
        )
    why = f": {model.only_prices[1]}" if model.only_prices else ""
    raise InputError(
        f"{model.name} cannot price this {product}{why}", f"See `ratecli models {model.name}`.", option("model")
    )
