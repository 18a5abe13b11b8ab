"""The short commands. Each imports its workflow when it runs, so that help stays quick."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from ratecli.cli.options import (
    FIT_OPTIONS,
    MODEL_OPTIONS,
    OUTPUT_OPTIONS,
    TABLE_MARKET_OPTIONS,
    CurveOption,
    FormatOption,
    MarketArgument,
    ModelArgument,
    OutputOption,
    SeedOption,
    Shared,
    TableOption,
    choice_option,
    completing,
    examples,
    required,
    text_option,
    with_options,
    with_panels,
)
from ratecli.cli.output import Destination, say
from ratecli.cli.panels import FIT, OUTPUT, QUOTES, TABLE, TABLE_IN_BRIEF, Panel
from ratecli.inputs.examples import example_path, example_paths
from ratecli.market.schemes import INTERPOLATIONS

EXAMPLES = {
    "bootstrap": ("ratecli bootstrap example:sofr", "ratecli bootstrap example:eur --at 1Y,5Y,10Y -f csv"),
    "calibrate": (
        "ratecli calibrate hull-white example:sofr",
        "ratecli calibrate vasicek example:discount-curve --fix sigma=1%",
    ),
    "vols": ("ratecli vols example:sofr --table sabr", "ratecli vols example:eur --as lognormal --shift 2%"),
    "lattice": (
        "ratecli lattice example:sofr --step 1Y --steps 5",
        "ratecli lattice example:eur --model ho-lee --plot tree.png",
    ),
    "simulate": (
        "ratecli simulate example:sofr --horizon 10Y --step 1Y",
        "ratecli simulate example:eur --tenors 2Y,10Y --table paths -o paths.csv",
    ),
    "models": ("ratecli models", "ratecli models hull-white"),
    "example": ("ratecli example", "ratecli example sofr -o market.yaml"),
}
_MODEL = Panel("The model", tuple(MODEL_OPTIONS))
_PANELS = {
    "bootstrap": (Panel("The curves"), OUTPUT, TABLE),
    "vols": (Panel("The vols"), OUTPUT),
    "calibrate": (FIT, QUOTES, OUTPUT, TABLE_IN_BRIEF),
    "lattice": (Panel("The tree"), _MODEL, OUTPUT, TABLE_IN_BRIEF),
    "simulate": (Panel("The scenarios"), _MODEL, OUTPUT, TABLE_IN_BRIEF),
    "models": (OUTPUT,),
    "example": (OUTPUT,),
}


def bootstrap(
    market: MarketArgument = None,
    at: Annotated[
        list[str] | None, text_option(metavar="T,T", help="Tenors or dates to show. Default: the pillars.")
    ] = None,
    interpolation: Annotated[
        str | None, choice_option(choices=INTERPOLATIONS, help="For every curve, in place of the file's.")
    ] = None,
    tension: Annotated[str | None, text_option(metavar="NUMBER", help="Per year: 0 is cubic. Default: 1.")] = None,
    **options: Any,
) -> None:
    """Build curves from quotes.

    Tables: curve, quotes. With -f yaml, the market with its curves as discount factors.
    """
    shared = Shared(options)
    source = required(market, "market", EXAMPLES["bootstrap"][0])
    from ratecli.workflows.bootstrap import bootstrap as run

    shared.destination.deliver(run(shared.market(source), at=at, interpolation=interpolation, tension=tension))
    if at and not shared.destination.shows("curve"):
        say("note: --at applies to the curve table, which is not in this output.")


def vols(
    market: Annotated[
        str | None,
        typer.Argument(
            metavar="MARKET", help="A market file, - for standard input, or example:NAME.", show_default=False
        ),
    ] = None,
    as_: Annotated[
        str | None,
        choice_option("--as", choices=("normal", "lognormal"), help="Convert to this type. Default: the quotes'."),
    ] = None,
    shift: Annotated[
        str | None, text_option(metavar="RATE", help="Of lognormal vols, or of SABR on normal ones.")
    ] = None,
    beta: Annotated[
        str | None, text_option(metavar="NUMBER", help="SABR's. Default: 0 for normal vols, else 0.5.")
    ] = None,
    curve: CurveOption = None,
    **options: Any,
) -> None:
    """Strip caplet vols, convert vols and fit smiles.

    Tables, as the market has quotes for them: caplets, caps, swaptions, sabr, smile.
    """
    destination = Destination.of(**options)
    source = required(market, "market", EXAMPLES["vols"][0])
    from ratecli.workflows.vols import vols as run

    destination.deliver(run(source, as_=as_, shift=shift, beta=beta, curve=curve))


def calibrate(model: ModelArgument = None, market: MarketArgument = None, **options: Any) -> None:
    """Fit a model to a curve, or to vols.

    Tables: parameters, summary, fit. With -f yaml, the market with the model added, ready for
    `ratecli price`. `ratecli models MODEL` lists a model's parameters.
    """
    shared = Shared(options)
    name = required(model, "model", EXAMPLES["calibrate"][0])
    from ratecli.models.registry import model_class
    from ratecli.workflows.calibrate import calibrate as run

    source = required(market, "market", f"ratecli calibrate {model_class(name).name} example:sofr")
    shared.destination.deliver(run(name, shared.market(source), **options))


def lattice(
    market: MarketArgument = None,
    step: Annotated[str | None, text_option(metavar="TENOR", help="The length of a step. Default: 1Y.")] = None,
    steps: Annotated[str | None, text_option(metavar="N", help="Their number. Default: 5.")] = None,
    **options: Any,
) -> None:
    """Print or draw a model's tree.

    The binomial lattices of ho-lee, bdt and black-karasinski; for other Gaussian models of one factor, Hull and
    White's trinomial tree.
    """
    shared = Shared(options)
    from ratecli.workflows.lattice import lattice as run

    shared.destination.deliver(run(shared.optional_market(market), step=step, steps=steps, **options))


def simulate(
    market: MarketArgument = None,
    horizon: Annotated[str | None, text_option(metavar="T", help="How far. Default: 10Y.")] = None,
    step: Annotated[str | None, text_option(metavar="TENOR", help="Between the times shown. Default: 1Y.")] = None,
    paths: Annotated[str | None, text_option(metavar="N", help="Default: 10,000.")] = None,
    seed: SeedOption = None,
    tenors: Annotated[list[str] | None, text_option(metavar="T,T", help="Also simulate these zero rates.")] = None,
    **options: Any,
) -> None:
    """Simulate risk-neutral scenarios of rates.

    Tables: summary, rates. With --table paths and CSV, every path, at any number of them.
    """
    shared = Shared(options)
    from ratecli.workflows.simulate import simulate as run

    source = shared.optional_market(market)
    shared.destination.deliver(
        run(source, horizon=horizon, step=step, paths=paths, seed=seed, tenors=tenors, **options)
    )


def models(
    model: ModelArgument = None, format: FormatOption = None, output: OutputOption = None, table: TableOption = None
) -> None:
    """List the models, or describe one."""
    destination = Destination.of(format, output, table)
    from ratecli.workflows.models import models as run

    destination.deliver(run(model))


def example(
    name: Annotated[
        str | None,
        typer.Argument(metavar="NAME", help="The sample to print.", autocompletion=completing(example_paths())),
    ] = None,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """List the sample files, or print one to start from."""
    from ratecli.workflows.examples import list_examples

    if name is None:
        Destination.of(format, output, None).deliver(list_examples())
    else:
        path = example_path(name)
        Destination(
            format or "table", None if output in (None, "-") else Path(output or "").expanduser(), (), None
        ).deliver_sample(path.read_text(encoding="utf-8"), path.suffix)


def add_command(app: typer.Typer, name: str, arguments: Sequence[str]) -> None:
    on_market = OUTPUT_OPTIONS, TABLE_MARKET_OPTIONS
    commands: dict[str, tuple[Callable[..., None], tuple[dict[str, Any], ...]]] = {
        "bootstrap": (bootstrap, on_market),
        "vols": (vols, (OUTPUT_OPTIONS,)),
        "calibrate": (calibrate, (FIT_OPTIONS, *on_market)),
        "lattice": (lattice, (MODEL_OPTIONS, *on_market)),
        "simulate": (simulate, (MODEL_OPTIONS, *on_market)),
        "models": (models, ()),
        "example": (example, ()),
    }
    command, groups = commands[name]
    app.command(cls=with_panels(*_PANELS[name]), epilog=examples(*EXAMPLES[name]))(with_options(command, *groups))
