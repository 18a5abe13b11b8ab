"""`ratecli lattice`: a model's classical tree, node by node."""

from functools import partial

import numpy as np

from ratecli import limits
from ratecli.engines.tree.lattice import Level, lattice_of
from ratecli.errors import InputError, option
from ratecli.inputs.numbers import read_whole
from ratecli.inputs.parameters import Assignments
from ratecli.inputs.times import read_tenor
from ratecli.messages import Messages
from ratecli.outputs.charts import Chart, Network
from ratecli.outputs.tables import Row, Table
from ratecli.workflows.load import AnyMarket, load_market
from ratecli.workflows.model_options import choose_model
from ratecli.workflows.result import Result, workflow

EXAMPLE = "ratecli lattice example:sofr --step 1Y --steps 5"


@workflow
def lattice(
    market: AnyMarket | None = None,
    *,
    model: str | None = None,
    param: Assignments = None,
    step: object = None,
    steps: object = None,
    curve: str | None = None,
) -> Result:
    """Builds a one-factor model's tree. Table: `lattice`."""
    file = None if market is None else load_market(market)
    messages = file.all_messages() if file else Messages()
    length = read_tenor(str("1Y" if step is None else step), option("step"))
    count = read_whole(str(5 if steps is None else steps), option("steps"), 1, limits.LATTICE_STEPS)
    if count * length.years > limits.YEARS:
        raise InputError(
            f"the lattice would pass the limit of {limits.YEARS} years", "Use fewer steps.", option("steps")
        )
    chosen = choose_model(file, model, param, curve, EXAMPLE, messages)
    if (shape := lattice_of(chosen.model)) is None:
        raise InputError(
            f"{chosen.model.name} has no classical lattice",
            "Use bdt, black-karasinski, or a Gaussian model with no more than one factor.",
            option("model"),
        )
    lengths = shape.lengths(length.years, count=count)
    chosen.model.check(float(lengths.sum()))
    if file and file.spec.curves:
        file.market.warn_if_beyond(chosen.index, float(lengths.sum()), "the lattice reaches", messages)
    levels = shape.levels(lengths, whole=True)
    rows = [row for number, level in enumerate(levels) for row in _rows(number, level)]
    steps = "steps" if np.ptp(lengths) == 0 else "a first step"
    chart = partial(_chart, f"{chosen.model.name}: a lattice with {steps} of {length}", levels)
    return Result([Table.of("lattice", rows)], messages, chart=chart, inputs=file.paths if file else ())


def _rows(step: int, level: Level) -> list[Row]:
    """From the highest rate down, as a tree is drawn."""
    nodes, odds = level.branches.nodes, level.branches.probabilities
    odds = np.broadcast_to(odds, (len(odds), len(nodes)))
    names = ("p_down", "p_middle", "p_up") if len(odds) == 3 else ("p_down", "p_up")
    return [
        {
            "step": step,
            "node": int(nodes[n]),
            "time": level.time,
            "rate": level.rates[n],
            "state_price": level.state_prices[n],
            **dict(reversed(list(zip(names, odds[:, n], strict=True)))),
        }
        for n in reversed(range(len(nodes)))
    ]


def _chart(title: str, levels: list[Level]) -> Chart:
    points = [[(level.time, 100 * rate) for rate in level.rates.tolist()] for level in levels]
    edges = [
        (points[n][parent], points[n + 1][child])
        for n, level in enumerate(levels[:-1])
        for branch in level.branches.children.tolist()
        for parent, child in enumerate(branch)
    ]
    weights = [share for level in levels for share in (level.state_prices / level.state_prices.max()).tolist()]
    nodes = [point for column in points for point in column]
    return Chart(
        title,
        [
            Network(
                "The rate for one step; a node's area follows its state price",
                "years",
                "rate (%)",
                nodes,
                weights,
                edges,
            )
        ],
    )
