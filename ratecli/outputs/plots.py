"""Drawing a chart with Matplotlib."""

import io
import warnings
from dataclasses import replace
from datetime import date
from importlib import import_module
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ratecli.outputs.charts import Bars, Chart, HeatMap, Lines, Network
from ratecli.outputs.terminal import printable

_STYLE: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.titlesize": 10.5,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    # Users' names are text, not formulas.
    "text.parse_math": False,
    "svg.fonttype": "none",
    "axes.formatter.useoffset": False,
}
_MOST_LABELLED_CELLS, _MOST_LABELLED_NODES = 320, 70


def draw(chart: Chart, file_type: str) -> bytes:
    columns = min(len(chart.panels), 2)
    rows = -(-len(chart.panels) // columns)
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        # A letter that the font lacks is drawn as a box, which the reader can see.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(8.5 if columns == 1 else 13, 4.5 * rows + 0.4), layout="constrained")
        figure.suptitle(printable(chart.title), fontsize=12, fontweight="bold")
        for number, panel in enumerate(chart.panels, 1):
            axes = figure.add_subplot(rows, columns, number)
            axes.set_title(printable(panel.title), loc="left")
            if isinstance(panel, Lines):
                _lines(axes, panel)
            elif isinstance(panel, Bars):
                _bars(axes, panel)
            elif isinstance(panel, Network):
                _network(axes, panel)
            else:
                _heat_map(axes, panel)
        picture = io.BytesIO()
        figure.savefig(picture, format=file_type, dpi=110)
    return picture.getvalue()


def _lines(axes: Axes, panel: Lines) -> None:
    if panel.dated:
        panel = _on_date_axis(axes, panel)
    groups = 1 + max(series.group for series in panel.series)
    colours = (
        mpl.colormaps["tab10"](range(10)) if groups <= 8 else mpl.colormaps["turbo"](np.linspace(0.03, 0.97, groups))
    )
    every_x = np.unique(np.concatenate([series.x for series in panel.series]))
    handles = []
    for series in panel.series:
        colour = colours[series.group]
        if series.style == "bars":
            width = max(0.6 * float(np.median(np.diff(every_x))) if len(every_x) > 1 else 0.2, np.ptp(every_x) / 150)
            handle: object = axes.bar(series.x, series.y, width, color=colour)
            axes.axhline(0, color="black", linewidth=0.6)
        elif series.style == "band":
            handle = axes.fill_between(series.x, series.y_low, series.y, color=colour, alpha=0.18, linewidth=0)
        else:
            style = {"dashed": "--", "points": "o"}.get(series.style, "-")
            steps = "steps-mid" if series.style == "steps" else "default"
            handle = axes.plot(series.x, series.y, style, color=colour, drawstyle=steps, markersize=4, linewidth=1.4)[0]
        if series.label:
            handles.append((handle, printable(series.label)))
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    axes.grid(alpha=0.25)
    if len(handles) > 8 or (handles and panel.series[0].style == "bars"):
        axes.legend(*zip(*handles, strict=True), frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    elif handles:
        axes.legend(*zip(*handles, strict=True), framealpha=0.85, edgecolor="none", fontsize=8.5)


def _bars(axes: Axes, panel: Bars) -> None:
    places, every = range(len(panel.labels)), 1 + len(panel.labels) // 45
    axes.bar(places, panel.values)
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    slant: dict[str, Any] = (
        {"rotation": 60, "ha": "right", "rotation_mode": "anchor"} if sum(map(len, panel.labels)) > 45 else {}
    )
    axes.set_xticks(places[::every], list(map(printable, panel.labels))[::every], fontsize=8, **slant)
    axes.axhline(0, color="black", linewidth=0.6)
    axes.set(ylabel=printable(panel.y_label))
    axes.grid(alpha=0.25, axis="y")


def _on_date_axis(axes: Axes, panel: Lines) -> Lines:
    """With the days as Matplotlib counts them."""
    dates: Any = import_module("matplotlib.dates")
    origin = dates.date2num(date.min) - date.min.toordinal()
    series = [replace(each, x=[origin + x for x in each.x]) for each in panel.series]
    first, last = min(min(each.x) for each in series), max(max(each.x) for each in series)
    # Over a few days the automatic ticks would be hours.
    locator = dates.AutoDateLocator() if last - first > 7 else dates.DayLocator()
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    margin = max(0.02 * (last - first), 0.5)
    axes.set_xlim(first - margin, last + margin)
    return replace(panel, series=series)


def _network(axes: Axes, panel: Network) -> None:
    few = len(panel.nodes) <= _MOST_LABELLED_NODES
    axes.add_collection(LineCollection(panel.edges, colors="0.7", linewidths=0.7 if few else 0.2, zorder=1))
    x, y = zip(*panel.nodes, strict=True)
    largest = min(220.0, 20_000 / len(x))
    axes.scatter(x, y, [largest * (0.04 + weight) for weight in panel.weights], linewidths=0, zorder=2)
    for point in panel.nodes if few else ():
        axes.annotate(f"{point[1]:.3f}", point, (9, 3), textcoords="offset points", fontsize=8)
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    axes.margins(0.07)


def _heat_map(axes: Axes, panel: HeatMap) -> None:
    values = np.array([[panel.values.get((row, column), np.nan) for column in panel.columns] for row in panel.rows])
    largest = max(float(np.nanmax(np.abs(values))), 0.01)
    limits = (-largest, largest) if panel.signed else (float(np.nanmin(values)), float(np.nanmax(values)))
    image = axes.imshow(values, cmap="RdBu_r" if panel.signed else "viridis", aspect="auto", clim=limits)
    axes.figure.colorbar(image, ax=axes, fraction=0.04, pad=0.02)
    for set_ticks, labels in ((axes.set_xticks, panel.columns), (axes.set_yticks, panel.rows)):
        every = 1 + len(labels) // 25
        set_ticks(range(0, len(labels), every), labels[::every], fontsize=8)
    if sum(map(len, panel.columns)) > 55:
        axes.tick_params(axis="x", labelrotation=45)
    axes.set(xlabel=panel.column_label, ylabel=panel.row_label)
    if values.size <= _MOST_LABELLED_CELLS:
        for row, column in np.argwhere(np.isfinite(values)):
            value = float(values[row, column])
            brightness = np.dot(image.to_rgba(values[row, column])[:3], (0.3, 0.6, 0.1))
            text = f"{round(value, 1 if largest < 100 else 0) + 0.0:.{int(largest < 100)}f}"
            axes.text(
                column, row, text, ha="center", va="center", fontsize=7, color="white" if brightness < 0.5 else "black"
            )
