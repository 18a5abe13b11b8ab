"""What every model is: declared parameters, their values, and a curve."""

from abc import ABC
from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar, TypeAlias

from ratecli.errors import Place, unknown
from ratecli.market.curve import Curve
from ratecli.models.parameters import Parameter

Values: TypeAlias = Mapping[str, float]


class Model(ABC):
    """Immutable. An engine asks what a model can do by the family that it derives from."""

    name: ClassVar[str]
    summary: ClassVar[str]
    equation: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]]
    makes_curve: ClassVar[bool] = False

    def __init__(self, values: Values, market_curve: Curve | None = None) -> None:
        self.values: Values = dict(values)
        self._market_curve = market_curve

    @cached_property
    def curve(self) -> Curve:
        """Today's discount curve under the model. One that makes its own overrides this."""
        if self._market_curve is None:
            raise TypeError(f"{self.name} needs the market's curve")
        return self._market_curve

    @classmethod
    def parameter(cls, name: str, place: Place) -> Parameter:
        for parameter in cls.parameters:
            if parameter.name.lower() == name.lower():
                return parameter
        raise unknown(f"{cls.name} parameter", name, [p.name for p in cls.parameters], place)
