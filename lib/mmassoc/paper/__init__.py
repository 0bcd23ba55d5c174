"""The paper, and nothing else. Numbers such as (8) are its equations.

step1_model: (5), (8) or (10) in CVXPY, to solve with constraints of your own.
relax_step1, algorithm1: the proposed Step 1, which is the LP (10) and its rounding.
step2, relax_step2: (9), after any Step 1, and its relaxation.
flow_graph, solve_flow: Step 2 as the appendix's min-cost flow (11).
"""

from typing import TYPE_CHECKING

from mmassoc import lazy

if TYPE_CHECKING:
    from mmassoc.paper.assignment import step2
    from mmassoc.paper.flow import flow_graph, solve_flow
    from mmassoc.paper.models import relax_step1, step1_model
    from mmassoc.paper.rounding import algorithm1
    from mmassoc.paper.step2_model import relax_step2

__all__ = [
    "algorithm1",
    "flow_graph",
    "relax_step1",
    "relax_step2",
    "solve_flow",
    "step1_model",
    "step2",
]
__getattr__ = lazy.loader(
    __name__,
    {
        "assignment": "step2",
        "flow": "flow_graph solve_flow",
        "models": "relax_step1 step1_model",
        "rounding": "algorithm1",
        "step2_model": "relax_step2",
    },
)


def __dir__() -> list[str]:
    return __all__
