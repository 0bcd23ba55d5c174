"""Plots of results and tables. Each draws on the `ax` it is given, or on a new figure."""

from mmassoc.plots.charts import cdf, comparison, curves
from mmassoc.plots.flow import flow_graph
from mmassoc.plots.maps import association_map
from mmassoc.plots.style import axis_label, figure, legend, looks, save, use_style
from mmassoc.plots.verdicts import verdict_table

__all__ = [
    "association_map",
    "axis_label",
    "cdf",
    "comparison",
    "curves",
    "figure",
    "flow_graph",
    "legend",
    "looks",
    "save",
    "use_style",
    "verdict_table",
]
