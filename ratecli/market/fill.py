"""Filling in the par rates between the quoted ones, so that every coupon date has a pillar."""

from dataclasses import replace

import numpy as np

from ratecli import limits
from ratecli.dates.scheduler import Scheduler
from ratecli.dates.tenor import ONE_DAY_LABELS, Tenor
from ratecli.errors import InputError
from ratecli.market.instruments import lay_out
from ratecli.market.quotes import CurveSpec, Instrument
from ratecli.numerics.arrays import floats
from ratecli.numerics.splines import spline

# A filled pillar this close to a quoted one would only add noise.
_NEAR = 0.02


def with_filled_swaps(spec: CurveSpec, scheduler: Scheduler, kind: str) -> CurveSpec:
    """Par rates are interpolated by tenor, and are flat before the first. Other quotes keep the dates they cover."""
    laid_out = lay_out(spec, scheduler)
    tenors = {
        row: quote.end
        for row, quote in enumerate(laid_out.quotes)
        if quote.instrument in (Instrument.SWAP, Instrument.PAR_YIELD)
        and quote.start is None
        and isinstance(quote.end, Tenor)
        and quote.label not in ONE_DAY_LABELS
    }
    if not tenors:
        raise InputError("`fill_swaps` needs swaps or par yields quoted by tenor", "Remove it.", spec.place)
    years = floats([tenor.years for tenor in tenors.values()])
    step = scheduler.conventions.fixed_frequency
    counts = range(1, int(years.max() / step.years) + 1)
    grid = [
        Tenor(0, n * step.days, f"{n * step.days}D") if step.days else Tenor.of_months(n * step.months) for n in counts
    ]
    others = np.delete(laid_out.pillars, list(tenors))
    covered = others[others < laid_out.pillars[list(tenors)].max()].max(initial=0.0)
    ends = scheduler.from_spot(grid)
    wanted = [
        tenor
        for tenor, end in zip(grid, ends, strict=True)
        if end > covered + _NEAR and np.abs(years - tenor.years).min() > min(_NEAR, step.years / 2)
    ]
    if len(wanted) + len(spec.quotes) > limits.PILLARS:
        raise InputError(f"filling would give more than {limits.PILLARS:,} pillars", "Remove `fill_swaps`.", spec.place)
    quoted = [laid_out.quotes[row] for row in tenors]
    times = floats([tenor.years for tenor in wanted])
    rates = spline(kind, years, spec.interpolation.tension).evaluate(floats([q.value for q in quoted]), times)[0]
    filled = [
        replace(quoted[following], label=str(tenor), value=rate, end=tenor, filled=True)
        for tenor, rate, following in zip(wanted, rates.tolist(), years.searchsorted(times), strict=True)
    ]
    return replace(spec, quotes=(*spec.quotes, *filled))
