"""An index: the curve that projects its rates, the curve that discounts them, and its dates."""

from dataclasses import field, replace

from ratecli.dates.conventions import Conventions
from ratecli.dates.schedule import Scheduler
from ratecli.dates.tenor import Tenor
from ratecli.dates.timeline import Timeline
from ratecli.market.curve import Curve
from ratecli.market.fixings import Fixings
from ratecli.market.futures import HullWhiteConvexity
from ratecli.records import record


@record
class Index:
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

    def with_frequency(self, frequency: Tenor | None) -> "Index":
        if frequency is None:
            return self
        return replace(self, scheduler=replace(self.scheduler, conventions=self.conventions.with_frequency(frequency)))
