"""The paper, and nothing else. Numbers such as (8) are its equations.

step1_model: (5), (8) or (10) in CVXPY, to solve with constraints of your own.
relax_step1, algorithm1: the proposed Step 1, which is the LP (10) and its rounding.
step2, relax_step2: (9), after any Step 1, and its relaxation.
flow_graph, solve_flow: Step 2 as the appendix's min-cost flow (11).
"""

import lazy_loader

# The public names stand in __init__.pyi. Each loads on first use, as CVXPY is slow to import.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
