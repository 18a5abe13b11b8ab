"""The picture of `ratecli calibrate`."""

from collections.abc import Sequence

from ratecli.calibration.targets import Comparison, Target
from ratecli.outputs.charts import Chart, HeatMap, Lines, Series
from ratecli.workflows.vol_charts import matrix_axes


def fit_chart(model: str, target: Target, fits: Sequence[Comparison]) -> Chart:
    """`fits` are by part of the target."""
    errors = " and ".join(f"{fit.rms_bp:.2f}bp" for fit in fits)
    panels = [panel for part, fit in zip(target.parts, fits, strict=True) for panel in _panels(part, fit)]
    return Chart(f"{model} fitted to the {target.name}: rms error {errors}", panels)


def _panels(target: Target, fit: Comparison) -> list[Lines | HeatMap]:
    scale, layout = target.unit.scale, target.layout
    columns = layout.columns or [""] * len(layout.rows)
    groups = list(dict.fromkeys(columns))
    series = []
    for group, label in enumerate(groups):
        rows = sorted((row for row, column in enumerate(columns) if column == label), key=layout.positions.__getitem__)
        times = [layout.positions[row] for row in rows]
        alone = len(groups) == 1
        series += [
            Series("model" if alone else label, times, (scale * fit.model[rows]).tolist(), "line", group),
            Series("market" * alone, times, (scale * fit.market[rows]).tolist(), "points", group + alone),
        ]
    by = f", by {layout.column_name}" * (len(groups) > 1)
    x_label = f"{layout.row_name} ({layout.unit})"
    y_label = "zero rate (%)" if target.name == "curve" else "normal vol (bp)"
    lines = Lines(f"Market (points) and model (lines){by}", x_label, y_label, series)
    errors = fit.errors_bp.tolist()
    if len(groups) == 1:
        return [
            lines,
            Lines("Model less market", x_label, "error (bp)", [Series("", layout.positions, errors, "bars")]),
        ]
    cells = list(zip(layout.rows, layout.columns, strict=True))
    values = dict(zip(cells, errors, strict=True))
    row_labels = list(dict.fromkeys(row for _, row in sorted(zip(layout.positions, layout.rows, strict=True))))
    axes = layout.row_name, layout.column_name, row_labels, matrix_axes(cells)[1]
    heat = HeatMap("Model less market (bp)", *axes, values, signed=True)
    return [lines, heat]
