"""What every model is: declared parameters, their values, and a curve."""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import ClassVar, TypeAlias, cast

from ratecli.errors import Place, unknown
from ratecli.market.bond_quotes import YieldVols
from ratecli.market.curve import Curve
from ratecli.market.index import Index
from ratecli.models.parameters import Parameter
from ratecli.numerics.arrays import Array
from ratecli.numerics.step_function import StepFunction

# One number for each entry of each parameter, by names such as kappa, sigma[5Y] and M[1,2].
Values: TypeAlias = Mapping[str, float]
Shaped: TypeAlias = Mapping[str, float | StepFunction | Array]


class Model:
    """Immutable. `family` names the row of engines/families.py that says how it is priced."""

    name: ClassVar[str]
    family: ClassVar[str]
    summary: ClassVar[str]
    flaws: ClassVar[str]
    equation: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]]
    makes_curve: ClassVar[bool] = False
    keeps_rates_positive: ClassVar[bool] = False
    # Its dynamics over a trade's life depend on the curve after that too.
    sees_whole_curve: ClassVar[bool] = False
    # Its curve is numerical, and `rougher_curve` shows the error.
    bonds_on_grid: ClassVar[bool] = False
    # Its parameters multiply one another, so that good fits lie along bent valleys.
    has_bent_valleys: ClassVar[bool] = False
    # What it is fitted to by default, where the market has that.
    preferred_target: ClassVar[str | None] = None
    # The speed and the level of a drift κ(θ − r).
    drift_parameters: ClassVar[tuple[str, ...]] = ()
    # Its stepwise vol scales the rate itself, and so bears on an option from its expiry on, not up to it.
    vol_acts_after_expiry: ClassVar[bool] = False
    # The one product that it prices, and why no other.
    only_prices: ClassVar[tuple[str, str] | None] = None

    def __init__(self, shaped: Shaped, index: Index | None = None) -> None:
        self._shaped = shaped
        self._index = index

    @property
    def index(self) -> Index:
        if self._index is None:
            raise TypeError(f"{self.name} needs the market's curve")
        return self._index

    def number(self, name: str) -> float:
        return cast(float, self._shaped[name])

    def steps(self, name: str) -> StepFunction:
        value = self._shaped[name]
        return value if isinstance(value, StepFunction) else StepFunction.constant(cast(float, value))

    def array(self, name: str) -> Array:
        return cast(Array, self._shaped[name])

    @cached_property
    def curve(self) -> Curve:
        """Today's discount curve under the model. One that makes its own overrides this."""
        return self.index.discount

    @cached_property
    def rougher_curve(self) -> Curve:
        return self.curve

    @cached_property
    def sketched_curve(self) -> Curve:
        """Good enough for slopes in the parameters."""
        return self.curve

    def check(self, horizon: float) -> None:
        """Raises an InputError if the parameters do not go together, or with the curve up to the `horizon`."""

    def check_curve(self, horizon: float) -> None:
        """Before a fit: raises an InputError if the curve rules the model out, wherever the search may go."""

    def curve_floors(self, horizon: float) -> Values:
        """Before a fit: for each parameter that is too low here for the curve, the lower bound to search from."""
        return {}

    def least_values(self, horizon: float) -> Values:
        """After `check` has failed: for a parameter that could mend that, the least value that does."""
        return {}

    def fitted_to(self, yield_vols: YieldVols) -> "Model":
        """For a model whose tree is fitted to those quotes itself: one that keeps them."""
        return self

    def notes(self) -> list[str]:
        """What a user should know of these values."""
        return []

    @classmethod
    def nearest_valid(cls, values: Values, free: Collection[str]) -> Values:
        """Where bounds alone cannot keep a search within the model's domain. Only `free` parameters may move."""
        return values

    def remarks(self) -> list[str]:
        """What a user should be warned of in a fit that ends at these values."""
        return []

    @classmethod
    def entry(cls, parameter: Parameter, position: tuple[int, ...], factors: int) -> Parameter:
        """The declaration of one entry of a list or matrix, where entries differ."""
        return parameter

    @classmethod
    def left_out(cls, given: Collection[str], factors: int) -> frozenset[str]:
        """The parameters that play no part, where those `given` choose between forms of the model."""
        return frozenset()

    @classmethod
    def ordered(cls, values: Values) -> Values:
        """Of the values that describe this same model, those that are reported."""
        return values

    @classmethod
    def stepwise_vol(cls) -> Parameter | None:
        """The one that is fitted to a trade's own co-terminal swaptions: a scale, if it has one."""
        able = [p for p in cls.parameters if p.is_vol and p.shape == "steps"]
        return max(able, key=lambda p: p.is_scale, default=None)

    @classmethod
    def parameter(cls, name: str, place: Place) -> Parameter:
        for parameter in cls.parameters:
            if parameter.name.lower() == name.lower():
                return parameter
        raise unknown(f"{cls.name} parameter", name, [p.name for p in cls.parameters], place)
