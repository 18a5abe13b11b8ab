"""Trying a fit on the quotes of its market that it was not given."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np

from ratecli.calibration.option_target import OptionTarget
from ratecli.calibration.own_forwards import AtOwnForwards
from ratecli.calibration.quoted_targets import cap_target, nearest_the_money, spread_out, swaption_target
from ratecli.calibration.targets import Comparison, CurveTarget, Target
from ratecli.engines.batches import Batch
from ratecli.engines.families import prices_quotes
from ratecli.errors import NumericalError, RatecliError
from ratecli.market.index import Index
from ratecli.market.market import Market
from ratecli.market.strike import ATM
from ratecli.market.vol_quotes import FAR_OFF, VolBlock
from ratecli.messages import Messages
from ratecli.models.base import Model
from ratecli.numerics.arrays import Array
from ratecli.products.contract import Caplets, EuropeanOptions
from ratecli.records import record

KINDS = "curve", "swaptions", "smile", "caps"
# How many quotes of a kind are tried: in closed form, by a slower formula or a grid, and by simulation.
_QUICK, _SLOW, _SIMULATED = 400, 16, 6
# Enough for a vol to a few percent of itself.
_PATHS = 2**9


@record
class Check:
    """`quotes` is one of the kinds. The errors are in zero rates or normal vols."""

    quotes: str
    labels: Sequence[str]
    comparison: Comparison

    @property
    def worst(self) -> str:
        return self.labels[int(np.abs(self.comparison.errors_bp).argmax())]


def run_checks(
    model: Model, target: Target, market: Market, index: Index, messages: Messages, kinds: Collection[str] = KINDS
) -> list[Check]:
    """A kind of quote that the model cannot price gets a warning, and does not undo the fit."""
    given = {label for part in target.parts for label in part.labels}
    checks = [_curve(model, market, index, target)] if "curve" in kinds else []
    for kind, block, quotes in _vol_quotes(market, index) if not model.only_prices else ():
        if kind in kinds and (left := [quote for quote in quotes if str(quote) not in given]):
            about = "caps" if kind == "caps" else "swaptions"
            try:
                check, at_the_money = _vols(kind, model, index, block, left, quotes)
            except RatecliError as error:
                messages.warn(f"the fit could not be tried on the {kind}: {error.problem}.", about)
                continue
            checks.append(check)
            _warn_of_miss(check, at_the_money, target.name, model, about, messages)
    return [check for check in checks if check]


def _curve(model: Model, market: Market, index: Index, target: Target) -> Check | None:
    built = market.curves[index.discount_name]
    given = {label for part in target.parts if part.name == "curve" for label in part.labels}
    rows = [row for row, quote in enumerate(built.quotes) if quote.label not in given]
    if not (rows and model.makes_curve):
        return None
    left = CurveTarget(built, np.array(rows))
    return Check("curve", left.labels, left.compare(model))


def _vol_quotes(market: Market, index: Index) -> Iterator[tuple[str, VolBlock[Any], Sequence[Any]]]:
    if swaptions := market.swaption_vols(index):
        yield "swaptions", swaptions, [quote for quote in swaptions.quotes if quote.strike == ATM]
        yield "smile", swaptions, [quote for quote in swaptions.quotes if quote.strike != ATM]
    if caps := market.cap_vols(index):
        yield "caps", caps, caps.quotes


def _vols(
    kind: str, model: Model, index: Index, block: VolBlock[Any], quotes: Sequence[Any], whole: Sequence[Any]
) -> tuple[Check, set[str]]:
    """With the labels of those that are at the money; for caps, nearest to it among the `whole` set."""
    central = set(
        nearest_the_money(index, whole, block.vol_type)[0] if kind == "caps" else () if kind == "smile" else quotes
    )
    has_formula = prices_quotes(type(model))
    most = _QUICK if model.family == "gaussian" else _SLOW if has_formula else _SIMULATED
    if len(quotes) > most:
        ahead = spread_out([quote for quote in quotes if quote in central], most)
        chosen = {*ahead, *spread_out(quotes, most - len(ahead))}
        quotes = [quote for quote in quotes if quote in chosen]

    def price(options: EuropeanOptions | Caplets) -> Array:
        if has_formula:
            return Batch(options).under(model).price(model).values
        from ratecli.engines.monte_carlo.batch import simulated_values

        return simulated_values(model, options, most_work=0.0, fewest_paths=_PATHS)[0]

    quoted = cap_target if kind == "caps" else swaption_target
    target: AtOwnForwards | OptionTarget = (
        AtOwnForwards.of(index, quotes, block.vol_type)
        if model.makes_curve
        else quoted(index, quotes, block.vol_type, None)
    )
    model.check(target.horizon)
    comparison = target.compare_by(model, price)
    if not np.isfinite(comparison.model).all():
        raise NumericalError("its prices for them imply no finite vol", "")
    return Check(kind, target.labels, comparison), set(map(str, central))


def _warn_of_miss(
    check: Check, at_the_money: Collection[str], fitted_to: str, model: Model, about: str, messages: Messages
) -> None:
    fit, kind = check.comparison, check.quotes
    shares = np.abs(fit.model / fit.market - 1) * [label in at_the_money for label in check.labels]
    if not (count := int((shares > FAR_OFF).sum())):
        return
    worst, name = int(shares.argmax()), "swaption " * (kind == "swaptions") + check.labels[int(shares.argmax())]
    if not prices_quotes(type(model)):
        remedy = f"no --to can fit {model.name} to them, so price such trades under another model"
    elif kind in fitted_to:
        remedy = f"--to {fitted_to} without the filters would include them"
    elif model.makes_curve:
        remedy = f"--to curve+{kind} would include them"
    elif fitted_to in ("swaptions", "caps"):
        remedy = f"--to swaptions+caps would include them, and --to {kind} fit them alone"
    else:
        remedy = f"--to {kind} would include them"
    more = f", and {count - 1} more by over a quarter" * (count > 1)
    messages.warn(
        f"the fit misses {kind} that it was not given: the {name} has a vol of {fit.model[worst] * 1e4:.1f}bp "
        f"against a quote of {fit.market[worst] * 1e4:.1f}bp{more}. In `ratecli calibrate`, {remedy}.",
        about,
    )
