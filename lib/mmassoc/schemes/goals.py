"""Names that the notebooks of release 0.1 import from here."""

from mmassoc.paper.objectives import problem8, weighted
from mmassoc.support.deadline import Deadline

__all__ = ["Deadline", "problem8", "weighted"]
