"""How numbers are shown to people. Files and DataFrames always hold the plain number."""

from ratecli.records import record


@record
class Unit:
    symbol: str
    scale: float
    pattern: str

    def digits(self, value: float) -> str:
        text = format(value * self.scale, self.pattern)
        return text.removeprefix("-") if not text.strip("-0.,") else text

    def show(self, value: float) -> str:
        return self.digits(value) + self.symbol

    def brief(self, value: float) -> str:
        """Few digits, for a sentence or an option that the user may type back."""
        return f"{value * self.scale + 0.0:.4g}{self.symbol}"


PERCENT = Unit("%", 100, ".4f")
BASIS_POINTS = Unit("bp", 10_000, ".2f")
ALREADY_BASIS_POINTS = Unit("bp", 1, ".4f")
YEARS = Unit("y", 1, ".4f")
MONEY = Unit("", 1, ",.2f")
PRICE = Unit("", 1, ".6f")
FACTOR = Unit("", 1, ".10f")
DECIMAL = Unit("", 1, ".6f")
GENERAL = Unit("", 1, ".6g")


class Quantity(float):
    """A number that carries its unit, for a column whose rows differ in kind."""

    __slots__ = ("unit",)
    unit: Unit

    def __new__(cls, value: float, unit: Unit = GENERAL) -> "Quantity":
        quantity = super().__new__(cls, value)
        quantity.unit = unit
        return quantity
