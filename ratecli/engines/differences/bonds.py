"""Bonds as functions of the state, for a model that has no formula for them."""

import numpy as np

from ratecli.engines.differences.chain import Chain
from ratecli.models.diffusion.core import Diffusion
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.hermite import cubic_pieces, spline_slopes
from ratecli.numerics.quadrature import extrapolated

_NODES, _STEPS = 4, 3


class BondTables:
    """Each set of bonds is rolled back once, however often it is asked for."""

    def __init__(self, model: Diffusion, first: float) -> None:
        self._model, self._first = model, first
        self._tables: dict[bytes, tuple[Array, Array]] = {}

    def log_bonds(self, times: Array, maturities: Array, states: Array) -> Array:
        """ln P(t, T) for each pair, in its own row of states."""
        key = times.tobytes() + maturities.tobytes()
        if key not in self._tables:
            chain = Chain(self._model, np.append(times, maturities), self._first, _NODES, _STEPS)
            logs = np.log(np.maximum(chain.bonds(times, maturities), 1e-30))
            self._tables[key] = chain.nodes, cubic_pieces(chain.nodes, logs.T, spline_slopes(chain.nodes, logs.T))
        nodes, coefficients = self._tables[key]
        within = np.clip(states, nodes[0], nodes[-1])
        cells, rows = np.clip(nodes.searchsorted(within) - 1, 0, len(nodes) - 2), np.arange(len(times))[:, None]
        offsets, logs = within - nodes[cells], np.zeros((len(times), states.shape[1]))
        for power in coefficients:
            logs = logs * offsets + power[cells, rows]
        return floats(logs)


def yield_vols(model: Diffusion, maturities: Array) -> Array:
    """Today's normal vols of continuous zero yields."""

    def on(refinement: int) -> Array:
        chain, today = Chain(model, maturities, float(maturities.min()), refinement), np.zeros(len(maturities))
        bonds, slopes = chain.bonds(today, maturities), chain.today(derivative=1)
        return floats(np.abs(bonds @ slopes / (chain.nodes @ slopes) / (bonds @ chain.today())))

    vol = np.sqrt(model.variance(np.zeros(1), floats([model.initial])))
    return floats(vol * extrapolated(on(1), on(2)) / maturities)
