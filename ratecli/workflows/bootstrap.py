"""`ratecli bootstrap`: curves from quotes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ratecli.dates.tenor import Point, Tenor
from ratecli.errors import InputError, option
from ratecli.inputs.choices import read_choice
from ratecli.inputs.conventions import overrides_of
from ratecli.inputs.curves import CURVE_KEYS, QUOTE_KEYS, read_tension
from ratecli.inputs.document import Fields
from ratecli.inputs.market_file import FORMAT_VERSION, MarketFile
from ratecli.inputs.options import read_points
from ratecli.market.bootstrap import BuiltCurve
from ratecli.market.index import Index
from ratecli.market.market import Market
from ratecli.market.quotes import CurveSpec, Instrument
from ratecli.market.schemes import INTERPOLATIONS
from ratecli.numerics.arrays import floats
from ratecli.outputs.tables import Row, Table
from ratecli.units import FACTOR, PERCENT, PRICE, Quantity
from ratecli.workflows.load import AnyMarket, load_market
from ratecli.workflows.result import Result, drawn_by, workflow

# These let the curve table, as CSV, be read back as a market.
_MARKET_COLUMNS = ("valuation_date", "index", "discount", "interpolation", "tension", "conventions")


@workflow
def bootstrap(
    market: AnyMarket, *, at: object = None, interpolation: str | None = None, tension: object = None
) -> Result:
    """Builds every curve of a market. Tables: `curve`, at the pillars or at the points `at`, and `quotes`."""
    file = _interpolated(load_market(market), interpolation, tension)
    points = read_points(at, "at")
    built = file.market
    built.require_curves()
    curve_rows = [row for spec in built.spec.curves for row in _curve_rows(built, spec, points)]
    quote_rows = [row for name, curve in built.curves.items() for row in _quote_rows(name, curve)]
    tables = Table.of("curve", curve_rows, file_only=_MARKET_COLUMNS), Table.of("quotes", quote_rows)
    messages = file.all_messages()
    for index in built.indexes.values() if points else ():
        built.warn_if_beyond(index, max(_time_of(point, index) for point in points), "--at reaches", messages)
    document, chart = partial(_as_discount_factors, file), drawn_by("curve_chart:curve_chart", built)
    return Result(tables, messages, document=document, chart=chart, inputs=file.paths)


def _interpolated(file: MarketFile, name: str | None, tension: object) -> MarketFile:
    changes: dict[str, Any] = {}
    if name is not None:
        changes["name"] = read_choice(name, INTERPOLATIONS, "interpolation", option("interpolation"))
    if tension is not None:
        changes["tension"] = read_tension(str(tension), option("tension"))
    curves = tuple(replace(curve, interpolation=replace(curve.interpolation, **changes)) for curve in file.spec.curves)
    if tension is not None and not any("tension" in (curve.interpolation.name, curve.fill) for curve in curves):
        raise InputError("no curve is interpolated in tension", "Add --interpolation tension.", option("tension"))
    return replace(file, spec=replace(file.spec, curves=curves)) if changes else file


def _curve_rows(market: Market, spec: CurveSpec, points: Sequence[Point]) -> Iterator[Row]:
    index, built = market.indexes[spec.name], market.curves[spec.name]
    curve = built.curve
    times = floats([_time_of(point, index) for point in points]) if points else curve.times
    labels = [str(point) for point in points] or [quote.label for quote in built.quotes]
    overrides = " ".join(f"{name}={value}" for name, value in overrides_of(spec.conventions).items())
    settings = (market.spec.today, spec.conventions.index, spec.discount, *_scheme(spec), overrides or None)
    columns = times, curve.discount(times), curve.zero_rate(times), curve.forward_rate(times)
    for label, time, factor, zero, forward in zip(labels, *(column.tolist() for column in columns), strict=True):
        yield {
            "curve": spec.name,
            "tenor": label,
            "date": index.timeline.date_of(time),
            "time": time,
            "discount_factor": factor,
            "zero_rate": zero,
            "forward_rate": forward,
            **dict(zip(_MARKET_COLUMNS, settings, strict=True)),
        }


def _scheme(spec: CurveSpec) -> tuple[str, float | None]:
    name = "flat-forward" if spec.is_flat else spec.interpolation.name
    return name, spec.interpolation.tension if name == "tension" else None


def _time_of(point: Point, index: Index) -> float:
    time = index.scheduler.time_of(point, option("at"))
    if time < 0:
        raise InputError(f"{point} is before the market's date", "Give a later date.", option("at"))
    return time


def _quote_rows(name: str, built: BuiltCurve) -> Iterator[Row]:
    for quote, repriced in zip(built.quotes, built.repriced.tolist(), strict=True):
        unit = PRICE if quote.is_price else FACTOR if quote.instrument is Instrument.DISCOUNT_FACTOR else PERCENT
        yield {
            "curve": name,
            "instrument": "filled_" * quote.filled + quote.instrument,
            "tenor": quote.label,
            "quote": Quantity(quote.value, unit),
            "repriced": Quantity(repriced, unit),
            "error_bp": (repriced - quote.value) * (100 if quote.is_price else 1e4),
        }


def _as_discount_factors(file: MarketFile) -> dict[str, object]:
    """The market file with each curve's quotes replaced by the discount factors at its pillars."""
    top = file.document.entries("")
    curves = {}
    for spec in file.spec.curves:
        fields = Fields(top["curves"].entries("")[spec.name], CURVE_KEYS, "")
        dropped = (*QUOTE_KEYS, "tension", *(() if "fixings" in fields or "convexity" in fields else ("unit",)))
        kept = {key: node.plain() for key, node in fields.items() if key not in dropped}
        built, timeline = file.market.curves[spec.name], file.market.indexes[spec.name].timeline
        times = built.curve.times
        factors = {}
        for quote, time, factor in zip(built.quotes, times.tolist(), built.curve.discount(times).tolist(), strict=True):
            is_tenor = quote.start is None and isinstance(quote.end, Tenor) and quote.end.years == time
            factors[str(timeline.date_of(time) or (quote.label if is_tenor else time))] = factor
        scheme = {
            key: value
            for key, value in zip(("interpolation", "tension"), _scheme(spec), strict=True)
            if value is not None
        }
        curves[spec.name] = {**kept, **scheme, "discount_factors": factors}
    return {"version": FORMAT_VERSION, **{key: node.plain() for key, node in top.items()}, "curves": curves}
