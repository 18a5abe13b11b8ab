"""Made-up markets, and short ways to a result."""

import yaml

import ratecli
from ratecli.dates.conventions import Conventions
from ratecli.dates.scheduler import Scheduler
from ratecli.dates.timeline import Timeline
from ratecli.inputs.examples import example_path
from ratecli.models.layout import ParameterLayout
from ratecli.models.registry import model_class

ZEROS = {
    "1Y": "3%",
    "2Y": "3.1%",
    "3Y": "3.2%",
    "5Y": "3.35%",
    "7Y": "3.45%",
    "10Y": "3.6%",
    "20Y": "3.7%",
    "40Y": "3.5%",
}
TEXTBOOK = {"curves": {"zero": {"zero_rates": ZEROS}}}
SHAPES = ("example:sofr", "example:eur", TEXTBOOK)
HULL_WHITE = {"model": "hull-white", "param": {"kappa": 0.03, "sigma": 0.01}}
G2PP = {"model": "g2pp", "param": {"a": 0.5, "sigma": 0.01, "b": 0.05, "eta": 0.012, "rho": -0.7}}


def sample(name):
    """A shipped sample as a dict of text."""
    return yaml.load(example_path(name).read_text(encoding="utf-8"), yaml.BaseLoader)


def single_curve_euro():
    market = sample("eur")
    curve = market["curves"]["euribor6m"]
    del curve["discount"]
    return market | {"curves": {"euribor6m": curve}}


def one_curve(**curve):
    return {"curves": {"c": curve}}


def priced(product, market=None, **options):
    return ratecli.price(product, market, **options)["price"].rows[0]


def npv(product, market=None, **options):
    return priced(product, market, **options)["npv"]


def column(table, name):
    return [row[name] for row in table.rows]


def fitted(result):
    return {row["name"]: row["value"] for row in result["parameters"].rows}


def statuses(result):
    return {row["name"]: row["status"] for row in result["parameters"].rows}


def typical(name, scale=1.0):
    """A model's parameters at their starts, by entry; those with a default are left to it."""
    layout = ParameterLayout.of(model_class(name), [], Scheduler(Timeline(), Conventions()))
    return {parameter.name: scale * parameter.start for parameter in layout.parameters if parameter.default is None}
