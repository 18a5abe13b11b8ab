"""Whole sets of quotes under any model, by its family's quickest method: what a calibration needs."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

from ratecli.engines.families import family_of, loaded
from ratecli.engines.gaussian_options import CapletPricer, EuropeanPricer, Priced
from ratecli.market.index import Index
from ratecli.models.base import Model
from ratecli.numerics.arrays import Array
from ratecli.numerics.quadrature import extrapolated
from ratecli.products.contract import Caplets, CompoundedCaplets, EuropeanOptions, ZeroBondOptions

if TYPE_CHECKING:
    from ratecli.engines.forward.formulas import Formula


class QuotePricer(ABC):
    """Prices one set of quotes under one family. A `rough` one makes do with a coarse grid, or a few pieces of time."""

    # Options on zero bonds are served in any case.
    serves_rate_options = True

    def __init__(self, options: EuropeanOptions | Caplets, rough: bool) -> None:
        self._options, self._rough = options, rough

    @property
    def serves(self) -> bool:
        return self.serves_rate_options or isinstance(self._options, ZeroBondOptions)

    def has_rough(self, model: type[Model]) -> bool:
        return False

    @property
    def is_noisy(self) -> bool:
        """Whether its prices have so much rounding that a slope needs a wider step."""
        return False

    def wants_check(self, model: Any) -> bool:
        """Whether the formula is an approximation that one simulation can check."""
        return False

    def price(self, model: Any) -> Priced:
        values = self._values(model)
        return Priced(values, lambda other: self._values(other) - values)

    @abstractmethod
    def _values(self, model: Any) -> Array: ...


class GaussianQuotes(QuotePricer):
    @cached_property
    def _pricer(self) -> EuropeanPricer | CapletPricer:
        return (
            EuropeanPricer(self._options) if isinstance(self._options, EuropeanOptions) else CapletPricer(self._options)
        )

    def price(self, model: Any) -> Priced:
        return self._pricer.price(model)

    def _values(self, model: Any) -> Array:
        return self.price(model).values


class GridQuotes(QuotePricer):
    @property
    def is_noisy(self) -> bool:
        # A compounded caplet's skew is a third difference.
        return isinstance(self._options, CompoundedCaplets)

    def has_rough(self, model: type[Model]) -> bool:
        return True

    def _values(self, model: Any) -> Array:
        # SciPy's linear algebra is slow to load.
        from ratecli.engines.differences.parts import chain_for, values_on

        def on(refinement: int) -> Array:
            return values_on(chain_for(model, self._options, refinement), self._options)

        return on(1) if self._rough else extrapolated(on(1), on(2))


class SquareRootQuotes(QuotePricer):
    # A second factor takes a quadrature per flow, which is too slow for a matrix of swaptions.
    serves_rate_options = False

    def _values(self, model: Any) -> Array:
        from ratecli.engines.square_root_options import option_values

        return option_values(model, self._options, 4)


class OneRootQuotes(GridQuotes):
    """By formula, but for compounded rates."""

    def has_rough(self, model: type[Model]) -> bool:
        return isinstance(self._options, CompoundedCaplets)

    def _values(self, model: Any) -> Array:
        from ratecli.engines.square_root_options import option_values

        return super()._values(model) if self.has_rough(model) else option_values(model, self._options, 4)


class BridgeQuotes(SquareRootQuotes):
    def _values(self, model: Any) -> Array:
        values: Array = loaded("bridge_options:option_values")(model, self._options)
        return values


@runtime_checkable
class _HasSlopes(Protocol):
    """A formula that knows its derivatives by some parameters' entries."""

    def slopes(self, model: Any, nodes: int) -> dict[str, Array]: ...


class ForwardQuotes(QuotePricer):
    _formula: "tuple[Index, Formula] | None" = None

    def has_rough(self, model: type[Model]) -> bool:
        return bool(loaded(family_of(model).approximation).has_rough)

    def wants_check(self, model: Any) -> bool:
        return not loaded(family_of(model).approximation).is_exact(model, self._options)

    def price(self, model: Any) -> Priced:
        priced, formula = super().price(model), self._formula_for(model)
        if isinstance(formula, _HasSlopes):
            return replace(priced, slopes=partial(formula.slopes, model, self._nodes))
        return priced

    def _values(self, model: Any) -> Array:
        return self._formula_for(model)(model, self._nodes)

    @property
    def _nodes(self) -> int:
        return 1 if self._rough else 4

    def _formula_for(self, model: Any) -> "Formula":
        if self._formula is None or self._formula[0] is not model.index:
            self._formula = model.index, loaded(family_of(model).approximation).formula(model, self._options)
        return self._formula[1]


class Batch:
    """A set of quotes, with a pricer for each family that it meets."""

    def __init__(self, options: EuropeanOptions | Caplets, rough: bool = False) -> None:
        self.options, self._rough = options, rough
        self._pricers: dict[str, QuotePricer] = {}

    def under(self, model: Model | type[Model]) -> QuotePricer:
        if model.family not in self._pricers:
            self._pricers[model.family] = loaded(family_of(model).quotes)(self.options, self._rough)
        return self._pricers[model.family]

    def serves(self, model: type[Model]) -> bool:
        return family_of(model).quotes is not None and self.under(model).serves
