"""What the models of the forward curve share."""

from typing import ClassVar

from ratecli.errors import NumericalError
from ratecli.models.base import Model


class ForwardModel(Model):
    # What keeps its paths from exploding.
    cure: ClassVar[str]
    # Whether many trades can share one set of paths.
    shares_paths: ClassVar[bool] = True

    def explosion(self, time: float) -> NumericalError:
        return NumericalError(f"{self.name}'s rates explode on some paths, after {time:.3g} years", self.cure)
