"""The paper's own method. Numbers such as (8) are its equations.

step1_model: (5), (8) or (10) in CVXPY, to solve with constraints of your own.
relax_step1, algorithm1: the proposed Step 1, which is the LP (10) and its rounding.
step2, relax_step2: (9), after any Step 1, and its relaxation.
flow_graph, solve_flow: Step 2 as the appendix's min-cost flow (11).

This folder holds the paper's models and algorithms, on which our own schemes also build.
`step1_model` and `step2` return a finished result as a scheme does, so they are in `schemes/`.
"""

from importlib import import_module
from typing import Any

# Each name loads on first use, as CVXPY is slow to import. __init__.pyi repeats them for editors.
_MODULE_OF = {
    "algorithm1": "mmassoc.paper.rounding",
    "flow_graph": "mmassoc.paper.flow",
    "relax_step1": "mmassoc.paper.models",
    "relax_step2": "mmassoc.paper.step2_model",
    "solve_flow": "mmassoc.paper.flow",
    "step1_model": "mmassoc.schemes.own_model",
    "step2": "mmassoc.schemes.step2",
}
__all__ = list(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
