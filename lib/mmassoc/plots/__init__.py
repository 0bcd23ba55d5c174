"""Plots of results and tables. Each draws on the `ax` it is given, or on a new figure."""

from mmassoc.plots.charts import comparison, curves
from mmassoc.plots.maps import association_map
from mmassoc.plots.style import figure, legend, save, use_style

__all__ = ["association_map", "comparison", "curves", "figure", "legend", "save", "use_style"]
