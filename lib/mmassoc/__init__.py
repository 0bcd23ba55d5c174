"""Rate-aware user association in dense mmWave networks.

Draw a `Network` from a `Scenario` or read one with `read_network`; `solve` it or `schedule` it;
`evaluate` the answer under interference; repeat over many drops with `sweep`. The paper's own
models are in `mmassoc.paper`, and figures in `mmassoc.plots`.
"""

from typing import TYPE_CHECKING

from mmassoc import lazy, released

if TYPE_CHECKING:
    from mmassoc.association import Association, evaluate
    from mmassoc.checks import InputError
    from mmassoc.files.importer import read_network
    from mmassoc.files.report import per_link, per_user
    from mmassoc.files.saved import load, save
    from mmassoc.network import Network
    from mmassoc.scenario import Scenario
    from mmassoc.schemes import SCHEMES, schedule, solve
    from mmassoc.sweeps import sweep
    from mmassoc.sweeps.store import read_store
    from mmassoc.sweeps.summary import summarise
    from mmassoc.timetable import Schedule

__version__ = "0.2.0"
__all__ = [
    "SCHEMES",
    "Association",
    "InputError",
    "Network",
    "Scenario",
    "Schedule",
    "evaluate",
    "load",
    "per_link",
    "per_user",
    "read_network",
    "read_store",
    "save",
    "schedule",
    "solve",
    "summarise",
    "sweep",
]
__getattr__ = lazy.loader(
    __name__,
    {
        "association": "Association evaluate",
        "checks": "InputError",
        "files.importer": "read_network",
        "files.report": "per_link per_user",
        "files.saved": "load save",
        "network": "Network",
        "scenario": "Scenario",
        "schemes": "SCHEMES schedule solve",
        "sweeps": "sweep",
        "sweeps.store": "read_store",
        "sweeps.summary": "summarise",
        "timetable": "Schedule",
        "paper": "",
        "plots": "",
    },
)
released.install()


def __dir__() -> list[str]:
    return [*__all__, "paper", "plots"]
