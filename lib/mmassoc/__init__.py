"""Rate-aware user association in dense mmWave networks.

Draw a `Network` from a `Scenario` or read one with `read_network`; `solve` it or `schedule` it;
`evaluate` the answer under interference; repeat over many drops with `sweep`. The paper's own
models are in `mmassoc.paper`, and figures in `mmassoc.plots`.
"""

import sys

import lazy_loader

from mmassoc.released import OldPaths

__version__ = "0.4.0"
# The public names stand in __init__.pyi. Each loads on first use, so `mmassoc --help` is instant.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
sys.meta_path.append(OldPaths())
