"""A trade's own co-terminal swaptions, as a target."""

import numpy as np

from ratecli.calibration.option_targets import OptionTarget, normal_vols
from ratecli.calibration.targets import Layout
from ratecli.dates.tenor import Tenor
from ratecli.errors import Place
from ratecli.market.legs import Swaptions
from ratecli.market.smile import Smiles
from ratecli.market.swaption_surface import SwaptionSurface
from ratecli.market.vol_quotes import SwaptionQuote, VolBlock, check_above_shift
from ratecli.messages import Messages
from ratecli.models.form import StepTimes
from ratecli.numerics.arrays import Array, Integers, Mask, floats
from ratecli.products.base import Product
from ratecli.products.contract import swaption_options

# Swaptions closer together than this would fit the noise of their day counts, and a shorter swap has no quote near it.
_CLOSEST, _SHORTEST = 0.2, 0.07
_MOST = 60
# Further out than this many standard deviations, a swaption's price says nothing of its vol.
_FARTHEST = 5.0


def coterminal_target(
    product: Product, block: VolBlock[SwaptionQuote], messages: Messages
) -> tuple[OptionTarget, StepTimes] | None:
    """With the times at which a stepwise parameter should step. None if no exercise date has a swap left."""
    index, rights, into = product.index, product.contract.rights, product.coterminals
    if rights is None or into is None:
        return None
    end = float(index.scheduler.end_of(into.life)[0])
    dates = _spread_out(rights.times, (rights.times > 0) & (end - into.starts > _SHORTEST))
    if not len(dates):
        return None
    expiries, count = rights.times[dates], len(dates)
    swaptions = Swaptions(expiries, into.swaps(index, dates))
    tenors = [Tenor.of_months(max(round(12 * (end - start)), 1)) for start in into.starts[dates]]
    steps = tuple(index.timeline.describe(time) for time in expiries)
    labels = [f"{step}x{tenor}" for step, tenor in zip(steps, tenors, strict=True)]

    def name(row: int) -> tuple[str, Place]:
        return f"the co-terminal swaption {labels[row]}", block.place

    forwards, surface = swaptions.swaps.par_rate, SwaptionSurface(index, block)
    vols = floats([surface.at_the_money.at(time, tenor.years) for time, tenor in zip(expiries, tenors, strict=True)])
    at_the_money = swaptions.strips(forwards, np.ones(count))
    check_above_shift(at_the_money, block.vol_type, name)
    reach = _FARTHEST * normal_vols(at_the_money, vols, block.vol_type, name) * np.sqrt(expiries)
    strikes = np.clip([into.strike.given(forward) for forward in forwards], forwards - reach, forwards + reach)
    strips = swaptions.strips(strikes, np.where(strikes < forwards, -1.0, 1.0))
    check_above_shift(strips, block.vol_type, name)
    fitting = Messages()
    smiles = Smiles(index, block, None, None, fitting)
    if smiles.cells and (strikes != forwards).any():
        vols = floats([smiles.vol(strips.take(strips.owner == row), tenors[row]) for row in range(count)])
        messages.extend(message for message in fitting if message.level == "warning")
        messages.note("the co-terminal vols are from the SABR smiles, at the trade's strike.")
    layout = Layout(labels, (), "expiry", steps, expiries.tolist())
    options = swaption_options(swaptions, strikes, strips.sign, index.discount)
    target = OptionTarget(
        "co-terminal swaptions", layout, strips, normal_vols(strips, vols, block.vol_type, name), options, None
    )
    return target, StepTimes(steps, expiries)


def _spread_out(times: Array, usable: Mask) -> Integers:
    """From the last back, since the last date is an American option's expiry."""
    gap = max(_CLOSEST, float(np.ptp(times)) / _MOST * 0.9)
    kept: list[int] = []
    for date in reversed(np.flatnonzero(usable).tolist()):
        if not kept or times[kept[-1]] - times[date] > gap:
            kept.append(date)
    return np.array(kept[::-1], dtype=np.int64)
