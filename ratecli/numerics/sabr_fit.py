"""SABR's ρ and ν from the vols off the money, to the last digits, which a vega needs.

With little ν, ρ hardly matters and a search in the two crawls. The vols are nearly linear in a slope, ρν, and in
the room that ρ leaves below its bound, (1 − ρ²/bound²)ν², so the steps are taken in those.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.bounded_steps import bounded_step
from ratecli.numerics.sabr import SabrSmile

_MOST_RHO, _MOST_NU = 0.999, 10.0
_STARTS = floats([(rho, nu) for rho in np.linspace(-0.9, 0.9, 13) for nu in np.geomspace(0.05, 4, 16)])
_STEPS, _NUDGE = 40, 3e-4
_AROUND = _NUDGE * floats([[0, 0], [1, 0], [-1, 0], [0, 1], [0, 2]])


@lru_cache(maxsize=4096)
def rho_and_nu(flat: SabrSmile, offsets_and_vols: tuple[tuple[float, float], ...]) -> tuple[float, float]:
    offsets, quoted = floats(offsets_and_vols).T

    def errors(points: Array) -> Array:
        smiles = replace(flat, rho=points[..., :1], nu=points[..., 1:])
        return floats(smiles.vols(flat.forward + offsets) - quoted) / flat.at_the_money

    start = _STARTS[(errors(_STARTS) ** 2).sum(axis=1).argmin()]
    # Steps from the best of a grid nearly always settle, and spare a price SciPy's start-up.
    if (point := _settled(errors, start)) is None:
        from scipy.optimize import least_squares

        bounds = (-_MOST_RHO, 0.0), (_MOST_RHO, _MOST_NU)
        fits = (
            least_squares(errors, each, bounds=bounds, xtol=1e-12, ftol=1e-12, gtol=1e-12)
            for each in (start, (0.0, 0.3))
        )
        best = min(fits, key=lambda fit: fit.cost).x
        point = best if (point := _settled(errors, best)) is None else point
    return float(point[0]), float(point[1])


def _settled(errors: Callable[[Array], Array], start: Array) -> Array | None:
    """By Gauss–Newton. None if the steps do not come to rest, or do so at a worse fit."""
    rho, nu = start
    point = floats([rho * nu, (1 - (rho / _MOST_RHO) ** 2) * nu**2])
    for _ in range(_STEPS):
        here, right, left, up, further = errors(_as_rho_and_nu(point + _AROUND))
        slopes = floats([right - left, 4 * up - 3 * here - further]).T / (2 * _NUDGE)
        step = bounded_step(slopes, here, floats([-np.inf, -point[1]]), np.full(2, np.inf))
        found = _as_rho_and_nu(point := point + step)
        if not found[1] <= _MOST_NU:
            return None
        if np.abs(slopes @ step).max() < 1e-11:
            return found if here @ here <= (1 + 1e-6) * (errors(start) ** 2).sum() + 1e-20 else None
    return None


def _as_rho_and_nu(points: Array) -> Array:
    slope, room = points.T
    nu = np.sqrt(room + (slope / _MOST_RHO) ** 2)
    return floats([slope / np.maximum(nu, 1e-100), nu]).T
