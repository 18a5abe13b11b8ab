"""Building a curve from its quotes, by Newton's method on all pillars at once."""

from collections.abc import Sequence

import numpy as np

from ratecli.dates.scheduler import Scheduler
from ratecli.errors import InputError, NumericalError
from ratecli.market.curve import Curve, PillarCurve
from ratecli.market.equations import Equations, Instruments
from ratecli.market.fill import with_filled_swaps
from ratecli.market.instruments import lay_out, pillar_order
from ratecli.market.interpolation import Interpolation
from ratecli.market.quotes import PERIODIC_COMPOUNDING, CurveSpec, Instrument, Quote
from ratecli.numerics.arrays import Array, first_true, floats
from ratecli.numerics.roots import solve_increasing
from ratecli.records import record
from ratecli.units import PERCENT

_NEWTON_STEPS = 40
_HALVINGS = 12
# Rates are matched to this, which is 1e-8 of a basis point.
_RATE_TOLERANCE = 1e-12
# Discount factors stay within e^±300, so that their products do not overflow.
_LARGEST_EXPONENT = 300.0
# Under these, as under flat forwards, a pillar moves nothing before the one that precedes it.
_LOCAL = ("linear-discount", "linear-zero")


@record
class BuiltCurve:
    """A curve with a quote for each of its pillars, and what the curve makes of that quote."""

    curve: PillarCurve
    quotes: tuple[Quote, ...]
    repriced: Array


def build_curve(spec: CurveSpec, scheduler: Scheduler, discount: Curve | None) -> BuiltCurve:
    if spec.is_outright:
        return _outright(spec, scheduler)
    instruments = instruments_of(spec, scheduler)
    equations = Equations(instruments, discount)
    times, rates, flat = instruments.pillars, instruments.rates, Interpolation()
    with np.errstate(all="ignore"):
        curve = _newton(equations, rates, flat, times, np.log1p(np.maximum(rates, -0.5)) * times)
        curve = curve or _newton(equations, rates, flat, times, _one_by_one(instruments, discount, flat))
        if curve and spec.interpolation.name != flat.name:
            _check_domain(spec, instruments.quotes, curve.exponents)
            curve = _newton(equations, rates, spec.interpolation, times, curve.exponents)
            if curve is None and spec.interpolation.name in _LOCAL:
                exponents = _one_by_one(instruments, discount, spec.interpolation)
                curve = _newton(equations, rates, spec.interpolation, times, exponents)
    if curve is None:
        raise NumericalError(
            f"the bootstrap of curve '{spec.name}' did not converge with {spec.interpolation.name} interpolation",
            "Look for a quote out of line with its neighbours, or use flat-forward.",
            spec.place,
        )
    return BuiltCurve(curve, instruments.quotes, _repriced(instruments, equations, curve))


def instruments_of(spec: CurveSpec, scheduler: Scheduler) -> Instruments:
    return lay_out(with_filled_swaps(spec, scheduler, spec.fill) if spec.fill else spec, scheduler)


def _repriced(instruments: Instruments, equations: Equations, curve: Curve) -> Array:
    """In each quote's own terms: a rate, or a price."""
    quotes = instruments.quotes
    repriced = equations.rates(curve)
    if any(quote.is_price for quote in quotes):
        scale_errors = equations.scale_errors(curve, instruments.rates)
        for row, quote in enumerate(quotes):
            if quote.instrument is Instrument.FUTURE:
                repriced[row] = quote.value - 100 * (repriced[row] - instruments.rates[row])
            elif quote.instrument is Instrument.BOND:
                repriced[row] = quote.value * (1 + scale_errors[row])
    return repriced


def _check_domain(spec: CurveSpec, quotes: Sequence[Quote], exponents: Array) -> None:
    if spec.interpolation.name == "log-zero" and (bad := first_true(exponents <= 0)) is not None:
        raise InputError(
            f"log-zero interpolation needs positive zero rates, and that of the {quotes[bad]} is not",
            "Use another interpolation, such as linear-zero.",
            quotes[bad].place,
        )


def _newton(
    equations: Equations, targets: Array, interpolation: Interpolation, times: Array, exponents: Array
) -> PillarCurve | None:
    curve = interpolation.through(times, exponents)
    rates, slopes = equations.rates_with_slopes(curve)
    jacobian, last_move = None, np.inf
    for _ in range(_NEWTON_STEPS):
        error = np.abs(rates - targets).max()
        # What an older Jacobian leaves is the product of this step and the last, and so often below rounding.
        jacobian = jacobian if jacobian is not None and error < 1e-10 and error * last_move < 1e-16 else slopes()
        try:
            step = np.linalg.solve(jacobian, targets - rates)
        except np.linalg.LinAlgError:
            return None
        # Newton's error squares at each step, so one this small is the last that changes anything.
        if (last_move := np.abs(step).max()) < 1e-8:
            return interpolation.through(times, curve.exponents + step)
        for halving in range(_HALVINGS):
            trial = interpolation.through(times, curve.exponents + step / 2**halving)
            rates, slopes = equations.rates_with_slopes(trial)
            if np.abs(rates - targets).max() < error:
                break
        else:
            return curve if error < _RATE_TOLERANCE else None
        curve = trial
        if np.abs(curve.exponents).max() > _LARGEST_EXPONENT:
            return None
    return None


def _one_by_one(instruments: Instruments, discount: Curve | None, interpolation: Interpolation) -> Array:
    """The classical bootstrap: slower, but sure to find the quote that cannot be met."""
    times = instruments.pillars
    exponents = np.zeros(len(times))
    for row in range(len(times)):
        alone = instruments.take(np.array([row]))
        exponents[row] = _next_exponent(alone, discount, interpolation, times[: row + 1], exponents[:row])
    return exponents


def _next_exponent(
    instrument: Instruments, discount: Curve | None, interpolation: Interpolation, times: Array, known: Array
) -> float:
    equations = Equations(instrument, discount)

    def error(exponent: Array) -> tuple[Array, Array]:
        curve = interpolation.through(times, np.append(known, exponent))
        rates, jacobian = equations.rates_and_jacobian(curve)
        return rates - instrument.rates, jacobian[:, -1]

    start = known[-1:] if len(known) else np.zeros(1)
    exponent = solve_increasing(error, start, -_LARGEST_EXPONENT, _LARGEST_EXPONENT, 1e-14)
    miss = float(error(exponent)[0][0])
    if not abs(miss) < _RATE_TOLERANCE or abs(exponent[0]) >= _LARGEST_EXPONENT:
        quote, rate = instrument.quotes[0], float(instrument.rates[0])
        shown, reach = f"{quote.value:g}", "that price"
        if not quote.is_price:
            shown, reach = PERCENT.brief(rate), f"{'less' if miss > 0 else 'more'} than {PERCENT.brief(rate + miss)}"
        curves, remedy = "curve", "Check this quote and those before it for a typing error or a wrong unit."
        if interpolation.name in _LOCAL:
            curves, remedy = f"{interpolation.name} curve", "Add a quote before it, or use flat-forward."
        raise InputError(
            f"no {curves} can meet the {quote} at {shown}: after the earlier quotes, "
            f"no positive discount factor gives {reach}",
            remedy,
            quote.place,
        )
    return float(exponent[0])


def _outright(spec: CurveSpec, scheduler: Scheduler) -> BuiltCurve:
    times = scheduler.times_of([quote.end for quote in spec.quotes], [quote.place for quote in spec.quotes])
    # A table of discount factors often opens with today's, which says nothing.
    says_something = [
        not (time == 0 and quote.instrument is Instrument.DISCOUNT_FACTOR and quote.value == 1)
        for time, quote in zip(times, spec.quotes, strict=True)
    ]
    rows = np.flatnonzero(says_something) if any(says_something) else np.arange(len(times))
    rows = rows[pillar_order([spec.quotes[row] for row in rows], times[rows], scheduler)]
    quotes, times = tuple(spec.quotes[row] for row in rows), times[rows]
    values = floats([quote.value for quote in quotes])
    given_as_factors = quotes[0].instrument is Instrument.DISCOUNT_FACTOR
    with np.errstate(all="ignore"):
        exponents = -np.log(values) if given_as_factors else exponent_of(values, times, spec.compounding)
    if (bad := first_true(~(np.abs(exponents) < _LARGEST_EXPONENT))) is not None:
        raise InputError(
            f"the {quotes[bad]} of {values[bad]:g} gives no usable discount factor",
            "Check the value and its unit.",
            quotes[bad].place,
        )
    _check_domain(spec, quotes, exponents)
    curve = spec.scheme.through(times, exponents)
    repriced = curve.discount(times) if given_as_factors else rate_of(curve.exponent(times), times, spec.compounding)
    return BuiltCurve(curve, quotes, repriced)


def exponent_of(rates: Array, times: Array, compounding: str) -> Array:
    if compounding == "continuous":
        return rates * times
    per_year = 1 / times if compounding == "simple" else PERIODIC_COMPOUNDING[compounding]
    return floats(per_year * times * np.log1p(rates / per_year))


def rate_of(exponents: Array, times: Array, compounding: str) -> Array:
    if compounding == "continuous":
        return exponents / times
    per_year = 1 / times if compounding == "simple" else PERIODIC_COMPOUNDING[compounding]
    return floats(per_year * np.expm1(exponents / (per_year * times)))
