"""What a value under extended CIR owes to the steps of its fitted level. No engine's own refinement shows that."""

from ratecli.engines.differences.engine import FiniteDifferences
from ratecli.engines.differences.parts import chain_for, values_on
from ratecli.models.square_root.extended_cir import ExtendedCir
from ratecli.products.contract import Contract, ExerciseSchedule
from ratecli.products.flows import Flows

_REFINEMENT, _AMERICAN_STEPS = 2, 32


def level_error(model: ExtendedCir, contract: Contract) -> float:
    """The gap to a far finer level, on two grids with the same times, whose own errors therefore cancel.

    It covers the parts that the grid can value. Fixed flows have none, since either level reprices the curve.
    """
    finer, gap = model.with_finer_level(), 0.0
    for part in contract.parts:
        if isinstance(part, Flows) or not FiniteDifferences().handles(model, [type(part)]):
            continue
        dated = part.thinned(_AMERICAN_STEPS) if isinstance(part, ExerciseSchedule) and part.continuous else part
        ours, closer = (values_on(chain_for(each, dated, _REFINEMENT, finer.breaks), dated) for each in (model, finer))
        gap += float(ours.sum() - closer.sum())
    return abs(gap)
