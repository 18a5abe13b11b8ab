"""The options that say how to price, from their text."""

from ratecli import limits
from ratecli.engines.base import Settings
from ratecli.engines.registry import ENGINE_CHOICES
from ratecli.errors import option
from ratecli.inputs.choices import read_choice
from ratecli.inputs.market_file import MarketFile
from ratecli.inputs.numbers import read_whole
from ratecli.inputs.options import read_seed
from ratecli.inputs.parameters import Assignments
from ratecli.inputs.times import read_date, read_tenor
from ratecli.messages import Messages
from ratecli.pricing.pricer import Request
from ratecli.records import record
from ratecli.workflows.model_options import model_spec


@record
class Choices:
    model: str | None = None
    param: Assignments = None
    engine: str | None = None
    paths: object = None
    seed: object = None
    step: object = None
    curve: str | None = None
    upper_bound: bool = False
    since: object = None

    def request(self, file: MarketFile | None, messages: Messages) -> Request:
        engine = read_choice(self.engine or "auto", ENGINE_CHOICES, "engine", option("engine"))
        if engine == "auto" and (self.paths is not None or self.upper_bound or self.step is not None):
            engine = "monte-carlo" if self.paths is not None or self.upper_bound else "tree"
        settings = Settings(
            paths=None if self.paths is None else read_whole(str(self.paths), option("paths"), 1, limits.PATHS),
            seed=read_seed(self.seed),
            step=None if self.step is None else read_tenor(str(self.step), option("step")).years,
            upper_bound=bool(self.upper_bound),
        )
        return Request(
            model_spec(file, self.model, self.param, messages),
            wants_model=bool(self.model or self.param or engine not in ("auto", "analytic")),
            names_model=self.model is not None,
            saved_model=bool(file and file.model),
            engine=engine,
            settings=settings,
            curve=self.curve,
            since=None if self.since is None else read_date(str(self.since), option("since")),
            options_given=tuple(name for name in ("paths", "seed", "step") if getattr(self, name) is not None),
        )
