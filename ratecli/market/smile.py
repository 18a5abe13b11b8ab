"""Swaption vols off the money: a SABR smile for each expiry and tenor that has one quoted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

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
from ratecli.numerics.sabr import MOST_CORRELATION, MOST_VOL_OF_VOL, SabrSmile
from ratecli.units import BASIS_POINTS

_STARTS = ((0.0, 0.3), (-0.6, 0.8), (0.6, 0.15))
# A smile that misses its quotes by more than this share of the vol gets a warning.
_POOR_SHARE = 0.03


@dataclass(frozen=True)
class FittedSmile:
    """`quotes` are those off the money, with their strikes and SABR's vols, in the quotes' own type."""

    smile: SabrSmile
    quotes: Sequence[SwaptionQuote]
    strikes: Array
    vols: Array

    @property
    def rms(self) -> float:
        """Over the at-the-money quote too, which is met exactly."""
        errors = self.vols - floats([quote.vol for quote in self.quotes])
        return float(np.sqrt(errors @ errors / (len(errors) + 1)))


class Smiles:
    """Each smile is fitted when first needed. Between them ρ and ν are bilinear, and outside them flat."""

    def __init__(
        self, index: Index, block: VolBlock[SwaptionQuote], beta: float | None, shift: float | None, messages: Messages
    ) -> None:
        self._index, self._messages, self._vol_type = index, messages, block.vol_type
        self._surface = SwaptionSurface(index, block)
        normal = block.vol_type.kind == "normal"
        self._beta = beta if beta is not None else 0.0 if normal else 0.5
        self._shift = (shift or 0.0) if normal else block.vol_type.shift
        cells: dict[tuple[Point, Tenor], list[SwaptionQuote]] = {}
        for quote in block.quotes:
            if quote.strike != ATM:
                cells.setdefault((quote.expiry, quote.tenor), []).append(quote)
        if lone := [quotes[0] for quotes in cells.values() if len(quotes) == 1]:
            messages.warn(
                f"{lone[0].place}: a smile needs two strikes off the money, so {lone[0]} is left out "
                f"({len(lone)} in all). Add another strike."
            )
        self.cells = [quotes for quotes in cells.values() if len(quotes) > 1]
        self._fitted: dict[int, FittedSmile] = {}

    def fitted(self, cell: int) -> FittedSmile:
        if cell not in self._fitted:
            self._fitted[cell] = self._fit(self.cells[cell])
        return self._fitted[cell]

    def vol(self, swaption: OptionStrips, tenor: Tenor) -> float:
        """For a single swaption, at its strike."""
        expiry, firsts = float(swaption.variance_time[0]), [quotes[0] for quotes in self.cells]
        where = expiry_times(self._index, firsts), floats([quote.tenor.years for quote in firsts])
        weights = [Matrix(*where, unit).at(expiry, tenor.years) for unit in np.eye(len(firsts))]
        used = [(weight, self.fitted(cell)) for cell, weight in enumerate(weights) if weight > 0]
        smile = replace(
            self._through_the_money(swaption, tenor, "this swaption"),
            rho=sum(weight * fit.smile.rho for weight, fit in used),
            nu=sum(weight * fit.smile.nu for weight, fit in used),
        )
        vol = float(smile.vols(swaption.strike)[0])
        if not vol > 0:
            raise InputError(
                "SABR's expansion breaks down at this expiry and strike", "Give --vol or --model.", option("strike")
            )
        offset = float(swaption.strike[0] - swaption.forward[0])
        offsets = [0.0, *(quote.strike.value for _, fit in used for quote in fit.quotes)]
        beyond = not min(offsets) - 1e-9 <= offset <= max(offsets) + 1e-9
        outside = beyond or not Matrix(*where, where[0]).covers(expiry, tenor.years)
        self._messages.note(
            f"the vol at {BASIS_POINTS.brief(offset)} from the money is from a SABR smile with beta {self._beta:g}"
            f"{', extrapolated beyond the quoted smiles' * outside}."
        )
        return vol

    def _through_the_money(self, strips: OptionStrips, tenor: Tenor, label: str) -> SabrSmile:
        if self._beta > 0:
            check_above_shift(strips, VolType("lognormal", self._shift), lambda _: (label, option("shift")), "SABR")
        time = float(strips.variance_time[0])
        vol, normal = self._surface.at_the_money.at(time, tenor.years), self._vol_type.kind == "normal"
        return SabrSmile(float(strips.forward[0]), time, vol, normal, self._beta, self._shift, 0.0, 0.0)

    def _fit(self, quotes: Sequence[SwaptionQuote]) -> FittedSmile:
        from scipy.optimize import least_squares

        first = quotes[0]
        label, strips = f"{first.expiry}x{first.tenor}", quoted_swaptions(self._index, quotes, self._vol_type)[1]
        flat, quoted = self._through_the_money(strips, first.tenor, label), floats([quote.vol for quote in quotes])

        def errors(point: Array) -> Array:
            return (replace(flat, rho=point[0], nu=point[1]).vols(strips.strike) - quoted) / flat.at_the_money

        bounds = (-MOST_CORRELATION, 0.0), (MOST_CORRELATION, MOST_VOL_OF_VOL)
        fits = (least_squares(errors, start, bounds=bounds, xtol=1e-12, ftol=1e-12, gtol=1e-12) for start in _STARTS)
        rho, nu = min(fits, key=lambda fit: fit.cost).x.tolist()
        smile = replace(flat, rho=rho, nu=nu)
        fitted = FittedSmile(smile, quotes, strips.strike, smile.vols(strips.strike))
        if fitted.rms > _POOR_SHARE * flat.at_the_money:
            self._messages.warn(
                f"{first.place}: SABR fits the {label} smile poorly, with an rms error of "
                f"{fitted.rms / flat.at_the_money:.1%} of its vol. Check its quotes, or try another --beta."
            )
        return fitted
