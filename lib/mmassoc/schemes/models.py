"""A name that the notebooks of release 0.1 import from here."""

from mmassoc.paper.models import solve_step1

__all__ = ["solve_step1"]
