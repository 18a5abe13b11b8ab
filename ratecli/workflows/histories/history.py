"""`ratecli history`: a model fitted to one day's market after another."""

from collections.abc import Iterable, Mapping
from functools import partial
from os import PathLike

from ratecli.errors import InputError, option
from ratecli.inputs.market_days import read_days
from ratecli.inputs.market_file import MarketFile, MarketSource
from ratecli.inputs.options import read_selection, split_list
from ratecli.inputs.parameters import Assignments
from ratecli.inputs.tables.options import TableOptions
from ratecli.inputs.window import Window
from ratecli.messages import Messages
from ratecli.models.layout import Given
from ratecli.models.registry import model_class
from ratecli.tasks.runner import Runner
from ratecli.version import __version__
from ratecli.workflows.calibrate import FitRequest
from ratecli.workflows.histories.days import fit_day, history_table, parameter_columns
from ratecli.workflows.histories.journal import Journal
from ratecli.workflows.histories.report import history_chart, stability_table, summarise, total_failure
from ratecli.workflows.load import AnyMarket
from ratecli.workflows.result import Result, workflow


@workflow
def history(
    model: str,
    markets: AnyMarket | Iterable[AnyMarket],
    *,
    from_: object = None,
    until: object = None,
    to: str | None = None,
    fix: Assignments = None,
    guess: Assignments = None,
    bounds: Assignments = None,
    piecewise: object = None,
    objective: str | None = None,
    expiries: object = None,
    tenors: object = None,
    strikes: object = None,
    coterminal: object = None,
    curve: str | None = None,
    max_iterations: int | str | None = None,
    jobs: int | str | None = None,
    scheduler: str | None = None,
    journal: Journal | None = None,
    **table_options: object,
) -> Result:
    """Fits a model to each day's market, as `calibrate` would. Tables: `history` and `stability`.

    `markets` are dated markets, or tables of many days, which take the options of `load_market` but `date`.
    A day that fails keeps its row. The `journal` is the command line's, for -o and --resume.
    """
    model_type, messages = model_class(model), Messages()
    selection = read_selection(to, objective, expiries, tenors, strikes, coterminal)
    request = FitRequest.of(model_type, selection, fix, guess, bounds, piecewise, curve, max_iterations, messages)
    runner, table = Runner.of(jobs, scheduler), TableOptions.of(table_options).for_every_day()
    days, paths = read_days(_sources(markets), table, Window.of(from_, until), messages)

    kept = []
    if journal:
        settings = _settings(request, table)
        kept = journal.start(model_type, settings, days, paths, partial(fit_day, request), messages)
    by_day = {fit.day: fit for fit in kept}
    done = {n: by_day[each.day] for n, each in enumerate(days) if each.day in by_day}
    waiting = [n for n in range(len(days)) if n not in done]
    for position, fit in runner.map(fit_day, request, [days[n] for n in waiting], f"fitting {len(waiting)} days"):
        done[waiting[position]] = fit
        if journal:
            journal.add(fit)

    fits = [done[n] for n in range(len(days))]
    if all(fit.error for fit in fits):
        raise total_failure(days, fits)
    summarise(days, fits, messages)
    rows = history_table(model_type, fits, parameter_columns(model_type, fits))
    chart = partial(history_chart, model_type.name, rows)
    return Result((rows, stability_table(rows)), messages, chart=chart, inputs=paths)


def _sources(markets: AnyMarket | Iterable[AnyMarket]) -> list[MarketSource | MarketFile]:
    given = [markets] if isinstance(markets, str | PathLike | Mapping | MarketFile) else list(markets)
    if not given:
        raise InputError("no market is given", "Give one for each day, or a table with a row per day.")
    return [each.market if isinstance(each, Result) else each for each in given]


def _settings(request: FitRequest, table: TableOptions) -> dict[str, str]:
    """All that decides a day's result besides its quotes, in words that can be shown if it has changed."""

    def values(given: list[Given]) -> list[str]:
        return [f"{g.parameter.name}{g.entry}={g.value.tolist()}{''.join(f':{end}' for end in g.ends)}" for g in given]

    bounds = request.bounds
    options = {
        **vars(request.selection),
        "fix": sorted(values(request.fixed)),
        "guess": sorted(values(request.guesses)),
        "bounds": [f"{name}={ends}" for name, ends in bounds.items()] if isinstance(bounds, Mapping) else bounds,
        "piecewise": request.piecewise,
        "curve": request.curve,
        "max_iterations": request.iterations,
        **{name: getattr(table, name) for name in table.given()},
    }
    texts = {str(option(name)): ",".join(split_list(value, name)) for name, value in options.items() if value}
    return {"ratecli": __version__, "the model": request.model_type.name, **texts}
