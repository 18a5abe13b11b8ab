"""The binomial trees of Black, Derman and Toy, and of Black and Karasinski. Each branch has a chance of one half."""

import numpy as np

from ratecli import limits, progress
from ratecli.engines.differences.chain import fit_proportion
from ratecli.engines.tree.lattice import Branches, Lattice, Level
from ratecli.errors import InputError, NumericalError, option
from ratecli.market.bond_quotes import OF_PRICE
from ratecli.market.bootstrap import exponent_of, rate_of
from ratecli.models.diffusion.black_derman_toy import BlackDermanToy, QuotedYieldVols
from ratecli.models.diffusion.lognormal import Lognormal
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.exponentials import capped_exp

_REACH = 7.5
_HALVES = floats([[0.5], [0.5]])
_NEWTON_STEPS = 100


class BdtLattice(Lattice):
    """Its rates are simple. As published, it meets any vols of yields or of prices on the tree itself."""

    model: BlackDermanToy

    def levels(self, lengths: Array, whole: bool = False, as_published: bool = True) -> list[Level]:
        return _levels(self.model, lengths, whole, True, self.model.yield_vols if as_published else None)


class BlackKarasinskiLattice(Lattice):
    """Its rates are continuous, and mean reversion shortens its steps so that it recombines."""

    model: Lognormal

    def levels(self, lengths: Array, whole: bool = False, as_published: bool = True) -> list[Level]:
        return _levels(self.model, lengths, whole, False, None)

    def lengths(self, first: float, horizon: float = np.inf, count: int = limits.TREE_STEPS + 3) -> Array:
        lengths, time, length = [first], 0.0, first
        while len(lengths) < count and time <= horizon + 1e-6 * length:
            before, after = self.model.state_vol.at(floats([time, time + length]) + 1e-9).clip(1e-9)
            ratio = (before / after) ** 2
            # Kappa's mean over the coming step, which is about as long as the last, so that its jumps need no node.
            start, end = self.model.reversion.integral(floats([time + length, time + 2 * length]))
            if (square := 1 + 4 * ratio * (end - start)) < 0:
                raise InputError(
                    "under so negative a kappa the tree's steps grow without end",
                    "Use --engine grid.",
                    option("engine"),
                )
            time, length = time + length, float(length * 4 * ratio / (1 + np.sqrt(square)) ** 2)
            lengths.append(length)
        return floats(lengths)


def _levels(
    model: Lognormal, lengths: Array, whole: bool, is_simple: bool, quoted: QuotedYieldVols | None
) -> list[Level]:
    times = np.append(0.0, lengths.cumsum())
    bonds = model.curve.discount(times)
    # Today's state prices; then those as seen from the lower and the upper node of the first step.
    prices, lowest, highest, levels = np.ones((1, 1)), 0, 0, []
    sigma, guess = float(model.steps("sigma").values[0]), 1.0
    for step, length in enumerate(lengths.tolist()):
        progress.report("building the tree", step / len(lengths))
        rises = np.arange(lowest, highest + 1)
        moves = (2 * rises - step) * np.sqrt(lengths[max(step - 1, 0)])
        forward = np.log(bonds[step] / bonds[step + 1]) / length + model.shift
        if is_simple:
            sigma = sigma if quoted else float(model.steps("sigma").at(times[step] + length / 2))
            fit = _SimpleStep(prices, moves, length, model.shift, bonds[step + 1], guess * forward)
            if quoted and step:
                upper_bond = _upper_bond_by_price if quoted.of == OF_PRICE else _upper_bond_by_yield
                wanted = upper_bond(quoted, times[step + 1], length, bonds[step + 1] / bonds[1])
                sigma = fit.sigma_for(wanted, sigma, quoted.of)
            level, rates = fit.rates(sigma)
            discounts = 1 / (1 + rates * length)
        else:
            shapes = capped_exp(moves * model.state_vol.at(times[max(step - 1, 0)] + 1e-9))
            lift = np.exp(model.shift * length)
            level, falls = fit_proportion(prices[0], shapes * length, bonds[step + 1] / lift, guess * forward)
            rates, discounts = level * shapes - model.shift, falls * lift
        guess, reach = level / forward, np.inf if whole else _REACH * np.sqrt(step + 1) / 2 + 8
        lowest, highest = int(max(lowest, (step + 1) / 2 - reach)), int(min(highest + 1, (step + 1) / 2 + reach))
        children = np.clip(rises + np.array([[0], [1]]), lowest, highest) - lowest
        branches = Branches(2 * rises - step, moves, children, _HALVES)
        levels.append(Level(branches, rates, discounts, prices[0], float(times[step]), length))
        prices = floats([np.bincount(children.ravel(), np.tile(each * discounts / 2, 2)) for each in prices])
        if quoted and not step:
            prices = np.vstack([prices, np.eye(2)])
    return levels


def _upper_bond_by_price(quoted: QuotedYieldVols, maturity: float, length: float, mean: float) -> float:
    """The bond at the first step's upper node, where the two nodes' prices are exp(2·vol·√Δt) apart."""
    # A bond that matures with the first step has one price at both nodes, whatever its quote.
    seen = quoted.times > 1.5 * length
    if not seen.any():
        raise InputError(
            "no bond with a price vol lasts for two steps of the tree",
            f"Give a step of at most {quoted.times[-1] / 2:.3g} years.",
            option("step"),
        )
    times, vols = np.append(length, quoted.times[seen]), np.append(0.0, quoted.vols[seen])
    # Past the last quote, the vol grows in proportion to the life that is left.
    vol = np.interp(maturity, times, vols) * max((maturity - length) / (times[-1] - length), 1.0)
    return float(2 * mean / (1 + np.exp(2 * vol * length**0.5)))


def _upper_bond_by_yield(quoted: QuotedYieldVols, maturity: float, length: float, mean: float) -> float:
    """The bond at the first step's upper node, where the two nodes' yields are exp(2·vol·√Δt) apart."""
    from scipy.optimize import brentq

    left, ratio = floats([maturity - length]), np.exp(2 * np.interp(maturity, quoted.times, quoted.vols) * length**0.5)

    def bond(rate: float) -> float:
        return float(np.exp(-exponent_of(floats([rate]), left, quoted.compounding))[0])

    middle = float(rate_of(-np.log(floats([mean])), left, quoted.compounding)[0])
    return bond(ratio * brentq(lambda rate: bond(rate) + bond(ratio * rate) - 2 * mean, 0.0, middle, xtol=1e-15))


class _SimpleStep:
    def __init__(self, prices: Array, moves: Array, length: float, shift: float, bond: float, guess: float) -> None:
        self._prices, self._moves, self._length, self._shift = prices, moves, length, shift
        self._bond, self._guess = bond, guess

    def rates(self, sigma: float) -> tuple[float, Array]:
        """The median of the shifted rate at which the step reprices its bond, and the nodes' rates."""
        shapes, level = capped_exp(sigma * self._moves), self._guess
        for _ in range(_NEWTON_STEPS):
            discounts = 1 / (1 + (level * shapes - self._shift) * self._length)
            miss = self._prices[0] @ discounts - self._bond
            if abs(miss) < 1e-14 * self._bond:
                break
            slope = self._prices[0] @ (discounts**2 * shapes) * self._length
            level *= min(max(1 + miss / (level * slope), 0.1), 10.0)
        return level, level * shapes - self._shift

    def sigma_for(self, upper_bond: float, guess: float, of: str) -> float:
        from scipy.optimize import brentq

        def miss(sigma: float) -> float:
            return float(self._prices[2] @ (1 / (1 + self.rates(sigma)[1] * self._length))) - upper_bond

        if not miss(0.0) >= 0 >= miss(highest := 4 * guess + 1):
            raise NumericalError(
                f"no vol at step {len(self._moves) - 1} of the tree meets the {of} vols, which change too fast there",
                "Use fewer steps, or give --param sigma.",
            )
        return float(brentq(miss, 0.0, highest, xtol=1e-13))
