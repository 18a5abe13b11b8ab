"""The sampler for each family of models."""

from typing import cast

import numpy as np

from ratecli.engines.monte_carlo.consol import ConsolSampler
from ratecli.engines.monte_carlo.gaussian import GaussianSampler
from ratecli.engines.monte_carlo.normal_state import NormalStateSampler
from ratecli.engines.monte_carlo.paths import Sampler
from ratecli.engines.monte_carlo.square_root import SquareRootSampler
from ratecli.models.base import Model
from ratecli.models.brennan_schwartz import ConsolModel
from ratecli.models.diffusion.core import NormalState
from ratecli.models.gaussian.core import GaussianModel
from ratecli.models.square_root.core import SquareRootModel
from ratecli.numerics.arrays import Array

# An option on a compounded rate feels the rate's moves within its period, which long steps would miss.
_COMPOUNDING_STEP = 1 / 32


def can_simulate(model: Model) -> bool:
    return isinstance(model, GaussianModel | SquareRootModel | NormalState | ConsolModel)


def sampler_for(model: Model, times: Array, compounding: bool = False) -> Sampler:
    longest = _COMPOUNDING_STEP if compounding else np.inf
    if isinstance(model, SquareRootModel):
        return SquareRootSampler(model, times, longest)
    if isinstance(model, NormalState):
        return NormalStateSampler(model, times, longest)
    if isinstance(model, ConsolModel):
        return ConsolSampler(model, times, longest)
    return GaussianSampler(cast(GaussianModel, model), times)
