"""A market's index: its dates and fixings, the curve that projects it, and the curve that discounts its quotes."""

from dataclasses import field
from functools import cached_property

from ratecli.dates.conventions import Conventions
from ratecli.dates.scheduler import Scheduler
from ratecli.dates.timeline import Timeline
from ratecli.legs.rates import RateIndex
from ratecli.market.curve import Curve
from ratecli.market.fixings import Fixings
from ratecli.market.futures import HullWhiteConvexity
from ratecli.records import record


@record
class Index:
    """A trade takes only its defaults from here: it has a schedule of its own, and names its curves."""

    name: str
    scheduler: Scheduler
    projection: Curve
    discount: Curve
    discount_name: str
    fixings: Fixings = field(default_factory=Fixings)
    convexity: HullWhiteConvexity | None = None

    @property
    def conventions(self) -> Conventions:
        return self.scheduler.conventions

    @property
    def timeline(self) -> Timeline:
        return self.scheduler.timeline

    @cached_property
    def rate_index(self) -> RateIndex:
        return RateIndex(self.name, self.scheduler)

    @property
    def curves(self) -> dict[str, Curve]:
        return {self.discount_name: self.discount, self.name: self.projection}
