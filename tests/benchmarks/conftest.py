import sys

from oracles import ROOT

sys.path.append(str(ROOT / "benchmarks"))  # The notebook imports its neighbours, and so do we.
