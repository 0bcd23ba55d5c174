"""Names that the notebooks of release 0.1 import from here."""

from mmassoc.paper.flow import graph_over as flow_graph
from mmassoc.paper.flow import rows_with_flow as solve_flow

__all__ = ["flow_graph", "solve_flow"]
