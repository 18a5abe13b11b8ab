"""Swaption vols off the money: a SABR smile for each expiry and tenor that has one quoted."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ratecli.dates.tenor import Point, Tenor
from ratecli.errors import InputError, option
from ratecli.market.index import Index
from ratecli.market.strike import ATM
from ratecli.market.swaption_surface import Matrix, SwaptionSurface
from ratecli.market.vol_quotes import SwaptionQuote, VolBlock, check_above_shift, expiry_times, quoted_swaptions
from ratecli.messages import Messages
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.option_formulas import OptionStrips, VolType
from ratecli.numerics.sabr import SabrSmile
from ratecli.numerics.sabr_fit import rho_and_nu
from ratecli.records import record
from ratecli.units import BASIS_POINTS

# A smile that misses its quotes by more than this share of the vol gets a warning.
_POOR_SHARE = 0.03
_FLAT = 5e-3


@record
class FittedSmile:
    """`quotes` are those off the money, with their strikes and SABR's vols, in the quotes' own type."""

    smile: SabrSmile
    quotes: Sequence[SwaptionQuote]
    strikes: Array
    vols: Array

    @cached_property
    def rms(self) -> float:
        """Over the at-the-money quote too, which is met exactly."""
        errors = self.vols - floats([quote.vol for quote in self.quotes])
        return float(np.sqrt(errors @ errors / (len(errors) + 1)))


class Smiles:
    """Each smile is fitted when first needed. Between them ρ and ν are bilinear, and outside them flat."""

    def __init__(
        self, index: Index, block: VolBlock[SwaptionQuote], beta: float | None = None, shift: float | None = None
    ) -> None:
        self._index, self._vol_type, self.surface = index, block.vol_type, SwaptionSurface(index, block)
        normal = block.vol_type.kind == "normal"
        self._beta = beta if beta is not None else 0.0 if normal else 0.5
        self._shift = (shift or 0.0) if normal else block.vol_type.shift
        cells: dict[tuple[Point, Tenor], list[SwaptionQuote]] = {}
        for quote in block.quotes:
            if quote.strike != ATM:
                cells.setdefault((quote.expiry, quote.tenor), []).append(quote)
        self._lone = [quotes[0] for quotes in cells.values() if len(quotes) == 1]
        self.cells = [quotes for quotes in cells.values() if len(quotes) > 1]
        self._fitted: dict[int, FittedSmile] = {}

    @property
    def depend_on_forwards(self) -> bool:
        """Whether a fitted ρ and ν move with the forward of their own swaption."""
        return bool(self.cells) and (self._beta > 0 or self._vol_type.kind != "normal")

    def flat_among(self, quotes: Collection[object]) -> list[SwaptionQuote]:
        """A quote of each smile that has one of these and almost no ν. So near its bounds, a fit may have a kink."""
        cells = [cell for cell, own in enumerate(self.cells) if any(quote in quotes for quote in own)]
        return [self.cells[cell][0] for cell in cells if self.fitted(cell, Messages()).smile.nu < _FLAT]

    def warn_of_lone_quotes(self, messages: Messages) -> None:
        if lone := self._lone:
            messages.warn(
                f"{lone[0].place}: a smile needs two strikes off the money, so {lone[0]} is left out "
                f"({len(lone)} in all). Add another strike."
            )

    def fitted(self, cell: int, messages: Messages) -> FittedSmile:
        if cell not in self._fitted:
            self._fitted[cell] = self._fit(self.cells[cell])
        fitted, first = self._fitted[cell], self.cells[cell][0]
        if (share := fitted.rms / float(fitted.smile.at_the_money)) > _POOR_SHARE:
            messages.warn(
                f"{first.place}: SABR fits the {first.expiry}x{first.tenor} smile poorly, with an rms error of "
                f"{share:.1%} of its vol. Check its quotes, or try another --beta."
            )
        return fitted

    @cached_property
    def _matrix(self) -> Matrix:
        firsts = [quotes[0] for quotes in self.cells]
        return Matrix(expiry_times(self._index, firsts), floats([quote.tenor.years for quote in firsts]))

    def vols(
        self, swaptions: OptionStrips, tenors: Array, messages: Messages, variants: "Sequence[Smiles]" = ()
    ) -> Array:
        """At each swaption's strike; without a smile, those at the money.

        `variants` have the same cells with other quotes. The swaptions, but not their tenors, then repeat for each.
        """
        expiries, every = swaptions.variance_time[: len(tenors)], variants or [self]
        at_the_money = np.concatenate([each.surface.at(expiries, tenors) for each in every])
        if (swaptions.strike == swaptions.forward).all():
            return at_the_money
        self.warn_of_lone_quotes(messages)
        if not self.cells:
            return at_the_money
        weights = self._matrix.weights(expiries, tenors)
        used = np.flatnonzero(weights.any(axis=0)).tolist()
        smiles = [each.fitted(cell, messages).smile for each in every for cell in used]
        shapes = floats([(float(smile.rho), float(smile.nu)) for smile in smiles]).T.reshape(2, len(every), -1)
        rho, nu = (shapes @ weights[:, used].T).reshape(2, -1)
        flat = self._through_the_money(swaptions, at_the_money, "this swaption")
        vols = replace(flat, rho=rho, nu=nu).vols(swaptions.strike)
        if not (vols > 0).all():
            raise InputError(
                "SABR's expansion breaks down at this expiry and strike", "Give --vol or --model.", option("strike")
            )
        return vols

    def source(self, expiry: float, tenor: float, offset: float) -> str:
        """Where the vol of a swaption that is `offset` from the money comes from."""
        if not self.cells:
            return f"the market has no smile, so the at-the-money {self._vol_type.kind} vol is used."
        used = np.flatnonzero(self._matrix.weights(floats([expiry]), floats([tenor]))[0])
        offsets = [0.0, *(quote.strike.value for cell in used for quote in self.cells[cell])]
        outside = not min(offsets) - 1e-9 <= offset <= max(offsets) + 1e-9 or not self._matrix.covers(expiry, tenor)
        return (
            f"the vol at {BASIS_POINTS.brief(offset)} from the money is from a SABR smile with beta {self._beta:g}"
            f"{', extrapolated beyond the quoted smiles' * outside}."
        )

    def quotes_behind(self, expiries: Array, tenors: Array) -> set[SwaptionQuote]:
        """Those on which the vols of these swaptions may depend, at any strike."""
        weights = self.surface.matrix.weights(expiries, tenors).any(axis=0)
        found = {self.surface.quotes[cell] for cell in np.flatnonzero(weights)}
        for cell in np.flatnonzero(self._matrix.weights(expiries, tenors).any(axis=0)) if self.cells else ():
            first = self.cells[cell][0]
            found |= {
                *self.cells[cell],
                *(q for q in self.surface.quotes if (q.expiry, q.tenor) == (first.expiry, first.tenor)),
            }
        return found

    def _through_the_money(self, strips: OptionStrips, vols: Array, label: str) -> SabrSmile:
        if self._beta > 0:
            check_above_shift(strips, VolType("lognormal", self._shift), lambda _: (label, option("shift")), "SABR")
        normal = self._vol_type.kind == "normal"
        return SabrSmile(strips.forward, strips.variance_time, vols, normal, self._beta, self._shift, 0.0, 0.0)

    def _fit(self, quotes: Sequence[SwaptionQuote]) -> FittedSmile:
        first, strips = quotes[0], quoted_swaptions(self._index, quotes, self._vol_type)[1]
        at_the_money = self.surface.at(strips.variance_time[:1], floats([first.tenor.years]))
        each = self._through_the_money(strips, at_the_money, f"{first.expiry}x{first.tenor}")
        forward, time, vol = (float(floats(values)[0]) for values in (each.forward, each.time, each.at_the_money))
        flat = replace(each, forward=forward, time=time, at_the_money=vol)
        # A smile that only moves along with its forward needs one fit for every curve.
        centred = flat if self.depend_on_forwards else replace(flat, forward=0.0)
        rho, nu = rho_and_nu(centred, tuple((quote.strike.value, quote.vol) for quote in quotes))
        smile = replace(flat, rho=rho, nu=nu)
        return FittedSmile(smile, quotes, strips.strike, smile.vols(strips.strike))
