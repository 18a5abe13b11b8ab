"""What a picture shows, as plain data. Values are already in the units of their axis."""

from collections.abc import Sequence
from typing import Literal

from ratecli.records import record


@record
class Series:
    """Series of one `group` share a colour. One without a label stays out of the legend."""

    label: str
    x: Sequence[float]
    y: Sequence[float]
    style: Literal["line", "steps", "dashed", "points", "bars", "band"] = "line"
    group: int = 0
    # The other edge of a band.
    y_low: Sequence[float] = ()


@record
class Lines:
    """If `dated`, each x is a date's ordinal."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    dated: bool = False


@record
class Bars:
    """A bar for each label."""

    title: str
    y_label: str
    labels: Sequence[str]
    values: Sequence[float]


@record
class HeatMap:
    """A value for some pairs of row and column. `signed` values get two colours that meet at zero."""

    title: str
    row_label: str
    column_label: str
    rows: Sequence[str]
    columns: Sequence[str]
    values: dict[tuple[str, str], float]
    signed: bool = False


@record
class Network:
    """Points with weights from 0 to 1, and lines between them."""

    title: str
    x_label: str
    y_label: str
    nodes: Sequence[tuple[float, float]]
    weights: Sequence[float]
    edges: Sequence[tuple[tuple[float, float], tuple[float, float]]]


@record
class Chart:
    title: str
    panels: Sequence[Lines | Bars | HeatMap | Network]
