"""What an engine is, and what it returns."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from ratecli.models.base import Model
from ratecli.products.contract import Contract


@dataclass(frozen=True)
class Valuation:
    """`error` is the engine's own estimate of its numerical error, in the units of `npv`."""

    npv: float
    error: float = 0.0


class Engine(ABC):
    name: ClassVar[str]

    @abstractmethod
    def handles(self, model: type[Model], part: type) -> bool:
        """Whether it can value this kind of contract part under this kind of model."""

    @abstractmethod
    def value(self, model: Model, contract: Contract) -> Valuation: ...
