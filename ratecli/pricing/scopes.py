"""Which of a fit's warnings bear on a trade."""

from ratecli.models.saved_fit import SCOPES
from ratecli.products.base import Product
from ratecli.products.contract import EuropeanOptions, ExerciseSchedule
from ratecli.products.coupons import CashSettlement
from ratecli.products.flows import Flows


def scopes_of(product: Product | None) -> set[str]:
    """What a warning may be about, of which none is all trades. A model that is used by itself gets every warning."""
    if product is None:
        return {"", *SCOPES}
    # A right is on a swap or a bond. Any other option is on single rates, as a cap is.
    kinds = product.contract.kinds - {Flows}
    found = {
        "swaptions" if issubclass(kind, EuropeanOptions | ExerciseSchedule) or kind is CashSettlement else "caps"
        for kind in kinds
    }
    return {"", "options", *found} if found else {""}
