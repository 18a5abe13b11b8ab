"""The names of the ways to interpolate, apart from their mathematics so that help can list them."""

INTERPOLATIONS = (
    "flat-forward",
    "linear-zero",
    "log-zero",
    "linear-discount",
    "cubic",
    "bessel",
    "tension",
    "monotone-convex",
)
FILLS = ("linear", "cubic", "tension")
