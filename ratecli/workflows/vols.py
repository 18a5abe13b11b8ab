"""`ratecli vols`: caplet vols stripped from caps, swaption vols, and SABR smiles."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ratecli.errors import InputError, Place, option
from ratecli.inputs.choices import read_choice
from ratecli.inputs.numbers import VOL_SIZES, read_rate, read_share
from ratecli.market.caplet_surface import CapletSurface
from ratecli.market.index import Index
from ratecli.market.smile import Smiles
from ratecli.market.strike import ATM
from ratecli.market.vol_quotes import CapQuote, SwaptionQuote, VolBlock, check_above_shift, quoted_swaptions
from ratecli.messages import Messages
from ratecli.numerics.arrays import SAME_TIME, Array, Mask, first_true, floats, sum_by
from ratecli.numerics.option_formulas import NORMAL, SMALLEST_TIME_VALUE, OptionStrips, VolType
from ratecli.outputs.tables import Row, Table
from ratecli.records import record
from ratecli.units import BASIS_POINTS, PERCENT, Quantity
from ratecli.workflows.load import AnyMarket, load_market
from ratecli.workflows.result import Result, workflow
from ratecli.workflows.vol_charts import vol_chart

_TYPE_COLUMNS = ("vol_type", "shift")


@record
class _Conversion:
    source: VolType
    target: VolType

    def __call__(self, strips: OptionStrips, vols: Array, label: Callable[[int], object]) -> list[Quantity]:
        check_above_shift(strips, self.target, lambda row: (str(label(row)), option("shift")))
        converted = strips.convert(vols, self.source, self.target)
        if (row := first_true(~np.isfinite(converted))) is not None:
            raise InputError(
                f"{label(row)} is worth more than any lognormal vol with this shift can give",
                "Give a larger --shift.",
                option("as"),
            )
        return [Quantity(vol, BASIS_POINTS if self.target == NORMAL else PERCENT) for vol in converted.tolist()]

    @property
    def columns(self) -> Row:
        return {"vol_type": self.target.kind, "shift": None if self.target == NORMAL else self.target.shift}


@workflow
def vols(
    market: AnyMarket,
    *,
    as_: str | None = None,
    shift: object = None,
    beta: object = None,
    curve: str | None = None,
) -> Result:
    """Strips and converts a market's vols. Tables, at most: `caplets`, `caps`, `swaptions`, `sabr`, `smile`."""
    file = load_market(market)
    kind = None if as_ is None else read_choice(as_, VOL_SIZES, "vol type", option("as"))
    shift_rate = None if shift is None else read_rate(str(shift), option("shift"))
    beta_share = None if beta is None else read_share(str(beta), option("beta"))
    built = file.market
    index, messages = built.index(curve, for_options=True), file.all_messages()
    caps, swaptions = built.cap_vols(index), built.swaption_vols(index)
    if caps is None and swaptions is None:
        raise InputError(
            f"the market has no vols for curve '{index.name}'",
            "Add `swaption_vols` or `cap_vols`; see `ratecli example sofr`.",
            Place(built.spec.source),
        )

    def conversion(source: VolType, what: str) -> _Conversion:
        lognormal = (kind or source.kind) == "lognormal"
        if shift_rate is not None and not lognormal and not beta_share:
            raise InputError("normal vols take no shift", "Add --as lognormal, or leave it out.", option("shift"))
        target = (
            VolType("lognormal", source.shift if shift_rate is None and not kind else shift_rate or 0.0)
            if lognormal
            else NORMAL
        )
        messages.note(f"the {what} vols shown are {target}.")
        return _Conversion(source, target)

    tables: list[Table] = []
    smiles = None
    if caps:
        tables += _cap_tables(index, caps, conversion(caps.vol_type, "cap"), messages)
    if swaptions:
        convert = conversion(swaptions.vol_type, "swaption")
        smiles = Smiles(index, swaptions, beta_share, shift_rate)
        smiles.warn_of_lone_quotes(messages)
        tables += [_swaption_table(index, swaptions, convert), *_smile_tables(index, smiles, convert, messages)]
    if beta is not None and not (smiles and smiles.cells):
        messages.note("the market has no smile, so --beta has no effect.")
    return Result(tables, messages, chart=partial(vol_chart, index.name, tables), inputs=file.paths)


def _cap_tables(index: Index, block: VolBlock[CapQuote], convert: _Conversion, messages: Messages) -> list[Table]:
    surface = CapletSurface(index, block)
    strips, quotes, periods = surface.strips, surface.quotes, surface.caps.leg.periods
    stripped = surface.vols(surface.caps, strips.strike)
    surface.warn_of_arbitrage(len(surface.ends) - 1, messages)
    values = sum_by(strips.owner, strips.option_time_values(block.vol_type, stripped)[0])
    quoted = floats([quote.vol for quote in quotes])
    flat = np.where(values > SMALLEST_TIME_VALUE, strips.implied_vols(block.vol_type, values, quoted), quoted)
    cap_rows: list[Row] = [
        {
            "maturity": str(quote.tenor),
            "strike": strike,
            "atm": quote.strike == ATM,
            "quote": theirs,
            "repriced": ours,
            "error_bp": (ours - theirs) * 1e4,
            **convert.columns,
        }
        for quote, strike, theirs, ours in zip(
            quotes,
            surface.strikes,
            convert(strips, quoted, quotes.__getitem__),
            convert(strips, flat, quotes.__getitem__),
            strict=True,
        )
    ]
    new = _first_seen(surface)
    owners = strips.owner[new]
    caplet_rows: list[Row] = [
        {
            "strike": strips.strike[row],
            "atm": quotes[strips.owner[row]].strike == ATM,
            "time": strips.variance_time[row],
            "start": index.timeline.date_of(periods.start[row]),
            "end": index.timeline.date_of(periods.end[row]),
            "forward": strips.forward[row],
            "vol": vol,
            **convert.columns,
        }
        for row, vol in zip(
            np.flatnonzero(new),
            convert(strips.take(new), stripped[new], lambda row: f"a caplet of the {quotes[owners[row]]}"),
            strict=True,
        )
    ]
    caplet_rows.sort(key=lambda row: (not row["atm"], 0 if row["atm"] else row["strike"], row["time"]))
    return [
        Table.of("caplets", caplet_rows, file_only=_TYPE_COLUMNS),
        Table.of("caps", cap_rows, file_only=_TYPE_COLUMNS),
    ]


def _first_seen(surface: CapletSurface) -> Mask:
    """Each cap's caplets beyond the next shorter cap at its strike."""
    maturities = surface.ends[surface.bucket_of]
    by_strike: dict[object, float] = {}
    shorter = np.zeros(len(maturities))
    for row in np.argsort(maturities):
        shorter[row] = by_strike.get(surface.quotes[row].strike, 0.0)
        by_strike[surface.quotes[row].strike] = maturities[row]
    return surface.caps.leg.periods.end > shorter[surface.strips.owner] + SAME_TIME


def _swaption_table(index: Index, block: VolBlock[SwaptionQuote], convert: _Conversion) -> Table:
    quotes = [quote for quote in block.quotes if quote.strike == ATM]
    strips = quoted_swaptions(index, quotes, block.vol_type)[1]
    converted = convert(strips, floats([quote.vol for quote in quotes]), quotes.__getitem__)
    rows: list[Row] = [
        {**_cell(quote), "time": time, "forward": forward, "vol": vol, **convert.columns}
        for quote, time, forward, vol in zip(quotes, strips.variance_time, strips.forward, converted, strict=True)
    ]
    return Table.of("swaptions", rows, file_only=_TYPE_COLUMNS)


def _smile_tables(index: Index, smiles: Smiles, convert: _Conversion, messages: Messages) -> list[Table]:
    sabr: list[Row] = []
    points: list[Row] = []
    for fit in (smiles.fitted(cell, messages) for cell in range(len(smiles.cells))):
        smile, quotes = fit.smile, [*fit.quotes, replace(fit.quotes[0], strike=ATM, vol=float(fit.smile.at_the_money))]
        parameters = {
            "alpha": float(smile.alpha) or None,
            "beta": smile.beta,
            "rho": float(smile.rho),
            "nu": float(smile.nu),
        }
        sabr.append({**_cell(quotes[0]), **parameters, "rms_bp": fit.rms * 1e4, "shift": smile.shift})
        quotes.sort(key=lambda quote: quote.strike.value)
        strips = quoted_swaptions(index, quotes, convert.source)[1]
        quoted = convert(strips, floats([quote.vol for quote in quotes]), quotes.__getitem__)
        fitted = convert(strips, smile.vols(strips.strike), quotes.__getitem__)
        points += [
            {
                **_cell(quote),
                "offset": Quantity(quote.strike.value, BASIS_POINTS),
                "strike": strike,
                "quote": theirs,
                "sabr": ours,
                "error_bp": (ours - theirs) * 1e4,
            }
            for quote, strike, theirs, ours in zip(quotes, strips.strike, quoted, fitted, strict=True)
        ]
    return [Table.of("sabr", sabr), Table.of("smile", points)] if sabr else []


def _cell(quote: SwaptionQuote) -> Row:
    return {"expiry": str(quote.expiry), "tenor": str(quote.tenor)}
