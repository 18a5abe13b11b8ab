"""A strike, outright or relative to the money."""

from ratecli.records import record


@record(slots=True)
class Strike:
    value: float = 0.0
    relative: bool = True

    def given(self, at_the_money: float) -> float:
        return at_the_money + self.value if self.relative else self.value

    def __str__(self) -> str:
        if not self.relative:
            return f"{self.value * 100 + 0.0:.10g}%"
        return f"ATM{self.value * 10_000:+.10g}bp" if self.value else "ATM"


ATM = Strike()
