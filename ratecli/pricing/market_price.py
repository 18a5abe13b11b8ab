"""A model's price of a cap, floor or European swaption, beside the one that the market's vols give."""

from ratecli.errors import RatecliError
from ratecli.market.market import Market
from ratecli.market.vol_quotes import FAR_OFF
from ratecli.messages import Messages
from ratecli.products.base import Columns, Product
from ratecli.products.rate_option import RateOption
from ratecli.units import BASIS_POINTS, Quantity


def beside_the_market(product: Product, npv: float, model: str, market: Market, messages: Messages) -> Columns:
    """`npv` is the long position's, without its fees. There are no columns where no quoted vol prices the trade."""
    if not (isinstance(product, RateOption) and product.takes_a_vol and product.trade.has_options):
        return {}
    try:
        vols = product.market_vols(market, Messages())
    except RatecliError as error:
        messages.note(f"the market's vols give no price to compare with: {error.problem}.")
        return {}
    if vols is None:
        return {}
    value = product.npv_at(vols)
    theirs, ours = product.vol_columns(vols)["normal_vol"], product.normal_vol(npv)
    sign, fees = product.terms.sign, product.fees_value(product.index.discount)
    # Far from the money, a vol is lost in the rounding of both prices.
    differs = abs(npv - value) > 1e-7 * product.terms.size
    if isinstance(theirs, float) and differs and abs((ours or 0.0) - theirs) > FAR_OFF * theirs:
        gives = "no time value" if ours is None else f"a vol of {ours * 1e4:.1f}bp"
        messages.warn(
            f"{model} gives this {product.terms.product} {gives}, and the quotes a vol of {theirs * 1e4:.1f}bp "
            f"and an npv of {sign * (value + fees):,.2f}. Fit the model to quotes like it, or price without a model."
        )
    market_vol = Quantity(theirs, BASIS_POINTS) if isinstance(theirs, float) else None
    return {"market_npv": sign * (value + fees) + 0.0, "market_vol": market_vol}
