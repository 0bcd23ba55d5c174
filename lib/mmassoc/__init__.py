"""Rate-aware user association in dense mmWave networks. See docs/interface.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mmassoc.checks import InputError
    from mmassoc.files.importer import read_network
    from mmassoc.files.saved import load, save
    from mmassoc.network import Association, Network, evaluate
    from mmassoc.scenario import Scenario
    from mmassoc.schemes import SCHEMES, solve
    from mmassoc.sweeps import sweep
    from mmassoc.sweeps.store import read_store
    from mmassoc.sweeps.summary import summarise

__version__ = "0.1.0"
__all__ = [
    "SCHEMES",
    "Association",
    "InputError",
    "Network",
    "Scenario",
    "evaluate",
    "load",
    "read_network",
    "read_store",
    "save",
    "solve",
    "summarise",
    "sweep",
]

# Names load on first use, so that `mmassoc --help` does not wait for the solvers.
_HOME = {
    "SCHEMES": "schemes",
    "Association": "network",
    "InputError": "checks",
    "Network": "network",
    "Scenario": "scenario",
    "evaluate": "network",
    "load": "files.saved",
    "read_network": "files.importer",
    "read_store": "sweeps.store",
    "save": "files.saved",
    "solve": "schemes",
    "summarise": "sweeps.summary",
    "sweep": "sweeps",
}


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("mmassoc.plots")
    if name not in _HOME:
        raise AttributeError(f"module 'mmassoc' has no attribute {name!r}")
    return getattr(import_module(f"mmassoc.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "plots"]
