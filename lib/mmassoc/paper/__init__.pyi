from .assignment import step2 as step2
from .flow import flow_graph as flow_graph
from .flow import solve_flow as solve_flow
from .models import relax_step1 as relax_step1
from .models import step1_model as step1_model
from .rounding import algorithm1 as algorithm1
from .step2_model import relax_step2 as relax_step2
