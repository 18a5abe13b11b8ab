"""A Tikhonov penalty on stepwise factors, such as the LMM's `scale` and `k`.

Such factors can trade places with one another and with the vols that they multiply, and neighbouring steps can zigzag
at little cost to the quotes. The penalty picks, among fits that are about as good, the smoothest and nearest to 1.
"""

from dataclasses import replace

import numpy as np

from ratecli.calibration.problem import Penalty, Problem

# The error in one quote, in basis points of vol, that costs as much as a unit jump in the log between
# neighbouring steps, and as a unit log of one step.
_JUMP_BP, _LEVEL_BP = 10.0, 2.0


def smoothed(problem: Problem) -> Problem:
    """The steps of one parameter alone have nothing to trade places with, and are left to meet their quotes."""
    layout, free = problem.layout, {unknown.name for unknown in problem.unknowns}
    groups = [layout.entry_names(p.name) for p in layout.model_type.parameters if p.is_smoothed]
    groups = [names for names in groups if not free.isdisjoint(names)]
    if not groups or free <= set(groups[0]):
        return problem
    names = tuple(name for group in groups for name in group)
    levels = np.eye(len(names))
    jumps = [np.diff(levels[np.isin(names, group)], axis=0) for group in groups]
    matrix = np.vstack([_JUMP_BP * np.vstack(jumps), _LEVEL_BP * levels])
    return replace(problem, penalty=Penalty(names, matrix * _error_per_vol(problem)))


def _error_per_vol(problem: Problem) -> float:
    """The typical size of a quote's residual for a unit error in its vol, so that the objective does not matter."""
    target = problem.target
    if target.objective == target.quoted_as:
        return 1.0
    with np.errstate(all="ignore"):
        quotes = target.compare(problem.model({**problem.held, **{u.name: u.start for u in problem.unknowns}}))
    prices = quotes.market_price if target.objective == "price" and quotes.market_price is not None else 1.0
    return float(np.median(prices / quotes.market))
