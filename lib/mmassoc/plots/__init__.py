"""Plots of results and tables. Each draws on the `ax` it is given, or on a new figure."""

import lazy_loader

# The names stand in __init__.pyi. Each loads on first use, so a figure loads only what it draws.
__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
# Released notebooks reach these modules as attributes, as in `plots.style.RED`.
_MODULES = ("charts", "flow", "maps", "style", "verdicts")
__all__ = [name for name in _names if name not in _MODULES]
