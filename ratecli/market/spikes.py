"""Finding a quote that is out of line.

A wrong quote throws the forward before its pillar one way and the forward after it the other. So its pillar
is the one without which the forwards would travel much less far up and down.
"""

import numpy as np

from ratecli.market.bootstrap import BuiltCurve
from ratecli.messages import Messages
from ratecli.numerics.arrays import Array, floats
from ratecli.units import BASIS_POINTS, PERCENT

_FEWEST_PILLARS = 4
_MOST_NAMED = 5
_NEIGHBOURS = 3
_WIDE_YEARS = 5.0
# To count, the detour must pass this rate, this share of the rates' level, and this multiple of the travel around it.
_DETOUR, _SHARE_OF_LEVEL, _TIMES_TRAVEL = 0.012, 0.3, 1.5
# A quote nearer than this to its neighbours' line is noise, however close together their pillars are.
_LEAST_GAP = 0.0004


def warn_of_spikes(name: str, built: BuiltCurve, messages: Messages) -> None:
    rows = [row for row, quote in enumerate(built.quotes) if not quote.filled]
    for _ in range(_MOST_NAMED):
        times = np.concatenate([[0.0], built.curve.times[rows]])
        exponents = np.concatenate([[0.0], built.curve.exponents[rows]])
        # A pillar's detour is at most the three jumps around it, so on most curves none needs a closer look.
        jumps = np.abs(np.diff(_forwards(times, exponents)))
        if len(rows) < _FEWEST_PILLARS or jumps.max() < _DETOUR / 3:
            return
        detours = [_detour(times, exponents, pillar) for pillar in range(1, len(times))]
        if not any(detours):
            return
        worst = int(np.argmax(detours))
        forwards = _forwards(times, exponents)[max(min(worst, len(rows) - 2), 0) :][:2]
        quote = built.quotes[rows.pop(worst)]
        messages.warn(
            f"{quote.place}: the {quote} stands out from its neighbours on '{name}', by about "
            f"{BASIS_POINTS.brief(abs(_gap(times, exponents, worst + 1)))} in zero rate, and makes the forward "
            f"jump from {PERCENT.brief(forwards[0])} to {PERCENT.brief(forwards[1])}. Check it, or remove it."
        )


def _forwards(times: Array, exponents: Array) -> Array:
    return floats(np.diff(exponents) / np.diff(times))


def _detour(times: Array, exponents: Array, pillar: int) -> float:
    """How much further the forwards travel for this pillar; zero where that is unremarkable."""
    window = np.arange(max(pillar - _NEIGHBOURS, 0), min(pillar + _NEIGHBOURS + 1, len(times)))
    others = window[window != pillar]
    with_it, without = _forwards(times[window], exponents[window]), _forwards(times[others], exponents[others])
    if len(without) < 2:
        return 0.0
    travel = float(np.abs(np.diff(without)).sum())
    detour = float(np.abs(np.diff(with_it)).sum()) - travel
    # At either end a steep slope looks the same, so it takes more.
    strictness = 2.0 if pillar in (1, len(times) - 1) else 1.0
    # Between pillars many years apart, a move in the forward is a hump and not a spike.
    strictness *= max(1.0, np.sqrt((times[min(pillar + 1, len(times) - 1)] - times[pillar - 1]) / _WIDE_YEARS))
    least = strictness * max(_DETOUR, _SHARE_OF_LEVEL * float(np.abs(without).mean()), _TIMES_TRAVEL * travel)
    return detour if detour > least and abs(_gap(times, exponents, pillar)) > _LEAST_GAP else 0.0


def _gap(times: Array, exponents: Array, pillar: int) -> float:
    """The pillar's zero rate less the one that its neighbours imply."""
    one, other = (pillar - 1, pillar + 1) if pillar + 1 < len(times) else (pillar - 2, pillar - 1)
    forward = (exponents[other] - exponents[one]) / (times[other] - times[one])
    return float((exponents[pillar] - exponents[one] - forward * (times[pillar] - times[one])) / times[pillar])
