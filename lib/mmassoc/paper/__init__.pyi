from mmassoc.paper.flow import flow_graph as flow_graph
from mmassoc.paper.flow import solve_flow as solve_flow
from mmassoc.paper.models import relax_step1 as relax_step1
from mmassoc.paper.rounding import algorithm1 as algorithm1
from mmassoc.paper.step2_model import relax_step2 as relax_step2
from mmassoc.schemes.own_model import step1_model as step1_model
from mmassoc.schemes.step2 import step2 as step2
