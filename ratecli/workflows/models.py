"""`ratecli models`: what each model is and can do, from its declaration."""

from dataclasses import replace

from ratecli.dates.conventions import Conventions
from ratecli.dates.scheduler import Scheduler
from ratecli.dates.timeline import Timeline
from ratecli.engines.registry import ENGINES, engines_for
from ratecli.models.base import Model
from ratecli.models.layout import ParameterLayout
from ratecli.models.registry import MODELS, model_class
from ratecli.outputs.tables import Row, Table
from ratecli.products import contract, coupons
from ratecli.products.terms import PRODUCTS
from ratecli.workflows.result import Result

_PARTS = vars(contract) | vars(coupons)


def models(name: str | None = None) -> Result:
    """Tables: `models`, and for one model its `parameters`."""
    if name is None:
        table = Table.of("models", [_description(model_class(each)) for each in MODELS])
        rows = [{"model": row["model"], "curve": row["curve"], "engines": row["engines"]} for row in table.rows]
        return Result([replace(table, brief=Table.of("models (`ratecli models MODEL` describes one)", rows))])
    model = model_class(name)
    parameters: list[Row] = [
        {
            "name": p.name,
            "meaning": p.meaning
            + {"number": "", "count": "", "whole": "", "steps": "; may step"}.get(
                p.shape, f"; a {p.shape}".replace("correlation", "matrix")
            )
            + "; a list for several factors" * p.per_factor,
            "start": p.quantity(p.start),
            "lowest": p.quantity(p.bounds[0]),
            "highest": p.quantity(p.bounds[1]),
            "default": None if p.default is None else p.quantity(p.default),
        }
        for p in model.parameters
    ]
    return Result([Table.of("models", [_description(model)]), Table.of("parameters", parameters)])


def _description(model: type[Model]) -> Row:
    layout = ParameterLayout.of(model, [], Scheduler(Timeline(), Conventions()))
    typical = layout.build({parameter.name: parameter.start for parameter in layout.parameters})
    able = {
        product: [engine.name for engine in engines_for(typical, [_PARTS[part] for part in terms.parts])]
        for product, terms in PRODUCTS.items()
    }
    return {
        "model": model.name,
        "summary": model.summary,
        "equation": model.equation,
        "parameters": ", ".join(parameter.name for parameter in model.parameters),
        "curve": "its own" if model.makes_curve else "the market's",
        "products": ", ".join(product for product, engines in able.items() if engines),
        "engines": ", ".join(engine for engine in ENGINES if any(engine in engines for engines in able.values())),
        "flaws": model.flaws,
    }
