"""The list of models. A new one takes a file and a line here; it is imported only when used."""

from typing import TYPE_CHECKING

from ratecli.errors import NOWHERE, Place, unknown
from ratecli.lazy import load

if TYPE_CHECKING:
    from ratecli.models.base import Model

MODELS = {
    "merton": "gaussian.merton:Merton",
    "vasicek": "gaussian.vasicek:Vasicek",
    "langetieg": "gaussian.langetieg:Langetieg",
    "ho-lee": "gaussian.ho_lee:HoLee",
    "hull-white": "gaussian.hull_white:HullWhite",
    "mercurio-moraleda": "gaussian.mercurio_moraleda:MercurioMoraleda",
    "g2pp": "gaussian.g2pp:G2pp",
    "cir": "square_root.cir:CoxIngersollRoss",
    "affine": "square_root.affine:Affine",
    "longstaff-schwartz": "square_root.longstaff_schwartz:LongstaffSchwartz",
    "cirpp": "square_root.cir:CirPlusPlus",
    "extended-cir": "square_root.extended_cir:ExtendedCir",
    "quadratic-gaussian": "diffusion.quadratic_gaussian:QuadraticGaussian",
    "dothan": "diffusion.dothan:Dothan",
    "bdt": "diffusion.black_derman_toy:BlackDermanToy",
    "black-karasinski": "diffusion.black_karasinski:BlackKarasinski",
    "brennan-schwartz": "brennan_schwartz:BrennanSchwartz",
    "brennan-schwartz-1979": "brennan_schwartz:BrennanSchwartz1979",
    "ball-torous": "ball_torous:BallTorous",
    "hjm": "forward.hjm:HeathJarrowMorton",
    "cheyette": "forward.cheyette:Cheyette",
    "lmm": "forward.lmm:LiborMarketModel",
}
DEFAULT_MODEL = "hull-white"


def model_class(name: str, place: Place = NOWHERE) -> "type[Model]":
    key = "-".join(name.lower().replace("_", " ").replace("–", " ").replace("++", "pp").split())
    if key not in MODELS:
        raise unknown("model", name, MODELS, place)
    found: type[Model] = load("models", MODELS[key])
    return found
