"""`ratecli simulate`: risk-neutral scenarios of rates."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ratecli import limits
from ratecli.dates.tenor import Tenor
from ratecli.engines.monte_carlo.scenarios import DEFLATOR, PERCENTILES, SHORT_RATE, Scenarios, Statistics
from ratecli.errors import InputError, option
from ratecli.inputs.numbers import read_whole
from ratecli.inputs.options import read_seed, split_list
from ratecli.inputs.parameters import Assignments
from ratecli.inputs.times import read_point, read_tenor
from ratecli.market.index import Index
from ratecli.messages import Messages
from ratecli.models.forward.core import ForwardModel
from ratecli.numerics.arrays import SAME_TIME, Array, first_true, floats
from ratecli.outputs.charts import Chart, Lines, Series
from ratecli.outputs.streams import Stream
from ratecli.outputs.tables import Row, Table
from ratecli.outputs.terminal import UNITS
from ratecli.units import Quantity
from ratecli.workflows.load import AnyMarket, load_market
from ratecli.workflows.model_options import choose_model
from ratecli.workflows.result import Result, workflow

EXAMPLE = "ratecli simulate example:sofr --horizon 10Y --step 1Y"
_PATHS = 10_000
# A mean rate this far above its median, and twice as high, comes from a few wild paths.
_RUNAWAY = 0.05
# With sixteen streams, chance alone goes this far once in ten thousand tries.
_MOST_STANDARD_ERRORS = 5.3


@workflow
def simulate(
    market: AnyMarket | None = None,
    *,
    model: str | None = None,
    param: Assignments = None,
    horizon: object = None,
    step: object = None,
    paths: object = None,
    seed: object = None,
    tenors: object = None,
    curve: str | None = None,
) -> Result:
    """Simulates a model. Tables: `summary`, and `rates` for the `tenors`; by name, `paths`."""
    file = None if market is None else load_market(market)
    messages = file.all_messages() if file else Messages()
    lengths = list(dict.fromkeys(read_tenor(text, option("tenors")) for text in split_list(tenors, "tenors")))
    count = read_whole(str(_PATHS if paths is None else paths), option("paths"), 1, limits.PATHS)
    chosen = choose_model(file, model, param, curve, EXAMPLE, messages)
    times = _times(
        str("10Y" if horizon is None else horizon), str("1Y" if step is None else step), len(lengths), chosen.index
    )
    reach = times[-1] + max((tenor.years for tenor in lengths), default=0)
    chosen.model.check(reach)
    if file and file.spec.curves:
        file.market.warn_if_beyond(chosen.index, reach, "the simulation reaches", messages)
    scenarios = Scenarios(chosen.model, times, floats([tenor.years for tenor in lengths]), count, read_seed(seed))
    statistics = scenarios.statistics()
    if statistics.counted < count:
        messages.note(f"the percentiles are those of the first {statistics.counted:,} paths; the means are of all.")
    means, medians = (np.delete(each, DEFLATOR, axis=0) for each in (statistics.mean, statistics.percentiles[2]))
    if (late := first_true((means - medians - np.maximum(_RUNAWAY, np.abs(medians))).max(axis=0) > 0)) is not None:
        cure = chosen.model.cure if isinstance(chosen.model, ForwardModel) else "Check the model's vols."
        messages.warn(f"rates run away on some paths: by {times[late]:g} years those decide the means. {cure}")
    bonds = chosen.model.curve.discount(times)
    tables = [_summary(times, statistics, bonds, messages)]
    if lengths:
        rows = [
            {"tenor": str(tenor), **row} for n, tenor in enumerate(lengths, 2) for row in _spread(times, statistics, n)
        ]
        tables.append(Table.of("rates", rows))
    columns = ("path", "time", "short_rate", "deflator", *(f"zero_{tenor}" for tenor in lengths))
    stream = Stream("paths", columns, count * len(times), partial(_path_rows, scenarios))
    chart = partial(_fan_chart, f"{chosen.model.name}: {count:,} risk-neutral paths", scenarios, statistics, lengths)
    inputs = file.paths if file else ()
    return Result(tables, messages, on_request={"paths": stream.table}, streams=[stream], chart=chart, inputs=inputs)


def _times(horizon: str, step: str, tenors: int, index: Index) -> Array:
    """Steps are plain fractions of a year. The last is cut short at the horizon."""
    point = read_point(horizon, option("horizon"))
    end = point.years if isinstance(point, Tenor) else index.scheduler.time_of(point, option("horizon"))
    length = read_tenor(step, option("step")).years
    if end <= 0:
        raise InputError("the horizon is not after today", "Give a later one, as in 10Y.", option("horizon"))
    if end / length * (2 + tenors) > 3 * limits.SIMULATION_STEPS or end / length > limits.SIMULATION_STEPS:
        raise InputError(
            f"a simulation may have {limits.SIMULATION_STEPS:,} steps, and fewer with several tenors",
            "Give a longer step.",
            option("step"),
        )
    return np.append(np.round(length * np.arange(np.ceil((end - 2 * SAME_TIME) / length)), 12), end)


def _spread(times: Array, statistics: Statistics, series: int) -> Iterator[Row]:
    for step, time in enumerate(times.tolist()):
        percentiles = {
            f"p{p:02}": statistics.percentiles[n, series, step] for n, p in enumerate(PERCENTILES) if p in (5, 50, 95)
        }
        yield {"time": time, "mean": statistics.mean[series, step], **percentiles}


def _summary(times: Array, statistics: Statistics, bonds: Array, messages: Messages) -> Table:
    """The mean deflator must be the curve's discount factor, within its standard error: the martingale test."""
    deflators, errors = statistics.mean[DEFLATOR], statistics.std_error[DEFLATOR]
    misses = np.abs(deflators - bonds) / (errors + 1e-12 * bonds)
    if misses.max() > _MOST_STANDARD_ERRORS:
        messages.warn(
            f"the martingale test fails at {times[misses.argmax()]:g} years: the mean deflator is {misses.max():.1f} "
            "standard errors from the discount factor. Rare paths carry its value there, so use more --paths."
        )
    elif np.isfinite(errors).all():
        messages.note(
            f"the martingale test passes: mean deflators are within {misses.max():.1f} standard errors of the curve."
        )
    return Table.of(
        "summary",
        (
            {
                **row,
                "deflator": deflator,
                "std_error": error if np.isfinite(error) else None,
                "discount_factor": Quantity(bond, UNITS["deflator"]),
            }
            for row, deflator, error, bond in zip(
                _spread(times, statistics, SHORT_RATE), deflators, errors, bonds, strict=True
            )
        ),
    )


def _path_rows(scenarios: Scenarios) -> Iterator[Array]:
    done, times = 0, scenarios.times
    for _, values in scenarios.blocks():
        count = values.shape[-1]
        numbers = np.repeat(np.arange(done + 1, done + count + 1), len(times))
        yield np.column_stack([numbers, np.tile(times, count), values.transpose(2, 1, 0).reshape(-1, len(values))])
        done += count


def _fan_chart(title: str, scenarios: Scenarios, statistics: Statistics, tenors: Sequence[Tenor]) -> Chart:
    times, curve = scenarios.times, scenarios.model.curve
    x = times.tolist()

    def fan(name: str, series: int, forwards: Array) -> Lines:
        p05, p25, p50, p75, p95 = (100 * statistics.percentiles[:, series]).tolist()
        return Lines(
            name,
            "years",
            "rate (%)",
            [
                Series("5% to 95%, and darker 25% to 75%", x, p95, "band", y_low=p05),
                Series("", x, p75, "band", y_low=p25),
                Series("median", x, p50),
                Series("today's forward", x, (100 * forwards).tolist(), "dashed", 1),
            ],
        )

    panels = [fan("Short rate", SHORT_RATE, curve.forward_rate(times))]
    for series, tenor in enumerate(tenors[:4], 2):
        panels.append(fan(f"{tenor} zero rate", series, np.log(curve.growth(times, times + tenor.years)) / tenor.years))
    errors = np.nan_to_num(2e4 * statistics.std_error[DEFLATOR], posinf=0.0)
    misses = 1e4 * (statistics.mean[DEFLATOR] - curve.discount(times))
    test = [
        Series("two standard errors", x, errors.tolist(), "band", y_low=(-errors).tolist()),
        Series("simulated", x, misses.tolist()),
    ]
    return Chart(title, [*panels, Lines("Martingale test: mean deflator less discount factor", "years", "bp", test)])
