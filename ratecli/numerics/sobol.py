"""Sobol points, scrambled by a random linear map and shift (Matoušek, 1998).

SciPy's sampler does the same, but loading `scipy.stats` takes longer than most simulations. Its table of Joe and
Kuo's direction numbers is read directly.
"""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ratecli.numerics.arrays import Array, floats

MOST_DIMENSIONS = 96
# A stream may have 2^22 points, each with 30 binary digits.
_INDEX_BITS, _BITS = 22, 30


class Sobol:
    def __init__(self, dimensions: int, random: np.random.Generator) -> None:
        places = np.arange(_BITS - 1, -1, -1, dtype=np.uint32)
        # Each digit is sent to itself, and to a random choice of the later ones.
        images = (1 << places) | random.integers(0, 1 << places, (dimensions, _BITS), dtype=np.uint32)
        digits = (directions()[:dimensions, :, None] >> places) & 1
        self._directions = np.bitwise_xor.reduce(digits * images[:, None], axis=2)
        self._latest, self._done = random.integers(0, 2**_BITS, dimensions, dtype=np.uint32), 0

    def next(self, count: int) -> Array:
        """Uniform on (0, 1): (dimensions, count). In Gray's order, each point is one step from the one before."""
        numbers = np.arange(self._done, self._done + count)
        steps = self._directions[:, np.bitwise_count((numbers & -numbers) - 1) * (numbers > 0)] * (numbers > 0)
        steps[:, 0] ^= self._latest
        points = np.bitwise_xor.accumulate(steps, axis=1)
        self._latest, self._done = points[:, -1].copy(), self._done + count
        return floats((points + 0.5) * 2.0**-_BITS)


@cache
def directions() -> NDArray[np.uint32]:
    """(dimensions, bits of the index)"""
    spec = find_spec("scipy")
    table = Path(spec.origin if spec and spec.origin else "").parent / "stats" / "_sobol_direction_numbers.npz"
    return _from_table(table) if table.is_file() else _from_sampler()


def _from_table(path: Path) -> NDArray[np.uint32]:
    with np.load(path) as table:
        polynomials, firsts = table["poly"][1:MOST_DIMENSIONS].tolist(), table["vinit"][1:MOST_DIMENSIONS].tolist()
    rows = [[1] * _INDEX_BITS]
    for polynomial, first in zip(polynomials, firsts, strict=True):
        degree = polynomial.bit_length() - 1
        row = first[:degree]
        while len(row) < _INDEX_BITS:
            number = row[-degree]
            for back in range(1, degree + 1):
                number ^= (polynomial >> (degree - back) & 1) * row[-back] << back
            row.append(number)
        rows.append(row)
    return np.asarray(np.array(rows) << (_BITS - 1 - np.arange(_INDEX_BITS)), dtype=np.uint32)


def _from_sampler() -> NDArray[np.uint32]:
    """The same numbers, should a release of SciPy move its table: point 2^(k+1) − 1 is the kth of them."""
    from scipy.stats import qmc

    sampler, points = qmc.Sobol(MOST_DIMENSIONS, scramble=False, bits=_BITS), []
    for bit in range(_INDEX_BITS):
        points.append(sampler.fast_forward(2 ** (bit + 1) - 1 - sampler.num_generated).random(1)[0])
    return np.asarray(floats(points).T * 2**_BITS, dtype=np.uint32)
