"""The sampler for each family of models."""

from typing import cast

from ratecli.engines.monte_carlo.cheyette import CheyetteSampler
from ratecli.engines.monte_carlo.consol import ConsolSampler
from ratecli.engines.monte_carlo.gaussian import GaussianSampler
from ratecli.engines.monte_carlo.hjm import HjmSampler
from ratecli.engines.monte_carlo.lmm import LmmSampler
from ratecli.engines.monte_carlo.normal_state import NormalStateSampler
from ratecli.engines.monte_carlo.paths import Needs, Sampler
from ratecli.engines.monte_carlo.square_root import SquareRootSampler
from ratecli.models.base import Model
from ratecli.models.brennan_schwartz import ConsolModel
from ratecli.models.diffusion.core import NormalState
from ratecli.models.forward.cheyette import Cheyette
from ratecli.models.forward.core import ForwardModel
from ratecli.models.forward.hjm import HeathJarrowMorton
from ratecli.models.forward.lmm import LiborMarketModel
from ratecli.models.gaussian.core import GaussianModel
from ratecli.models.square_root.core import SquareRootModel


def can_simulate(model: Model) -> bool:
    return isinstance(model, GaussianModel | SquareRootModel | NormalState | ConsolModel | ForwardModel)


def sampler_for(model: Model, needs: Needs, refinement: int = 1) -> Sampler:
    """A `refinement` shortens the steps of a sampler that has `pilot_paths`."""
    match model:
        case SquareRootModel():
            return SquareRootSampler(model, needs.times, needs.longest)
        case NormalState():
            return NormalStateSampler(model, needs.times, needs.longest)
        case ConsolModel():
            return ConsolSampler(model, needs.times, needs.longest)
        case HeathJarrowMorton():
            return HjmSampler(model, needs, refinement)
        case LiborMarketModel():
            return LmmSampler(model, needs, refinement)
        case Cheyette():
            return CheyetteSampler(model, needs, refinement)
    return GaussianSampler(cast(GaussianModel, model), needs.times)
