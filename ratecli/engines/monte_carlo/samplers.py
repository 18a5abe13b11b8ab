"""The sampler for each family of models."""

from typing import cast

from ratecli.engines.monte_carlo.gaussian import GaussianSampler
from ratecli.engines.monte_carlo.paths import Sampler
from ratecli.models.base import Model
from ratecli.models.gaussian.core import GaussianModel
from ratecli.numerics.arrays import Array


def can_simulate(model: Model) -> bool:
    return isinstance(model, GaussianModel)


def sampler_for(model: Model, times: Array) -> Sampler:
    return GaussianSampler(cast(GaussianModel, model), times)
