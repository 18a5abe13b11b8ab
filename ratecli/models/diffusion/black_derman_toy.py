"""Black, Derman and Toy (1990): r + shift = u(t)·exp(σ(t)·W)."""

from dataclasses import replace

from ratecli.market.bond_quotes import YieldVols
from ratecli.models.diffusion.lognormal import SHIFT, Lognormal, lognormal_vol
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.exponentials import capped_exp
from ratecli.numerics.step_function import StepFunction
from ratecli.records import record


@record
class QuotedYieldVols:
    times: Array
    vols: Array
    compounding: str
    of: str


class BlackDermanToy(Lognormal):
    family = "bdt"
    name = "bdt"
    vol_acts_after_expiry = True
    summary = "One lognormal factor; fits the curve exactly, and a term structure of yield vols."
    flaws = "No closed forms. It reverts to a mean only while sigma falls, so the vols dictate the reversion."
    equation = "r + shift = u(t) exp(sigma(t) W)"
    parameters = (
        replace(lognormal_vol("sigma", "relative vol of the shifted short rate", "steps"), stepped_for=("yield-vols",)),
        SHIFT,
    )
    preferred_target = "yield-vols"
    # If sigma came from these, a tree of a given step is fitted to them afresh, as in the paper.
    yield_vols: QuotedYieldVols | None = None

    @property
    def reversion(self) -> StepFunction:
        return StepFunction.constant(0.0)

    @property
    def state_vol(self) -> StepFunction:
        return StepFunction.constant(1.0)

    def shape(self, times: Array, states: Array) -> Array:
        return capped_exp(self.steps("sigma").at(times) * states)

    def notes(self) -> list[str]:
        if self.yield_vols:
            return ["those sigmas are for continuous time. A tree of a given step meets the quoted vols with its own."]
        return []

    def fitted_to(self, yield_vols: YieldVols) -> "BlackDermanToy":
        quotes, model = yield_vols.quotes, BlackDermanToy(self._shaped, self.index)
        times = self.index.scheduler.times_of([quote.maturity for quote in quotes], [quote.place for quote in quotes])
        order, vols = times.argsort(), floats([quote.vol for quote in quotes])
        model.yield_vols = QuotedYieldVols(times[order], vols[order], yield_vols.compounding, yield_vols.of)
        return model
