"""One unit of a sweep's work: a drop, the schemes on it, and what is measured."""

from collections.abc import Callable, Mapping
from importlib import import_module
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from mmassoc.checks import InputError
from mmassoc.networks.network import Network
from mmassoc.results.association import COUNTED
from mmassoc.results.evaluation import evaluate, sinr_totals
from mmassoc.results.kinds import KIND, KIND_SINR
from mmassoc.results.tidy import SINR_TOTALS, TOTALS
from mmassoc.schemes import Scheme, solve_checked
from mmassoc.schemes.options import Options
from mmassoc.sweeps import sources
from mmassoc.sweeps.identity import ALGORITHMS

CHECKSUM = "drop_checksum"  # Lets a store notice that the user's source draws something else.
_HOW_TO_GET_SINR = (
    ". If it needs SINR: a metric gets the result of solve, whose link_sinr_db is None, so call "
    "mmassoc.evaluate(network, result) inside it"
)
RESERVED = (
    *TOTALS, *SINR_TOTALS, CHECKSUM, "run", "scheme", "seconds", "status", "seed", "error",
    "interference", "source", "metrics", "timed", "definition", "algorithms", KIND, KIND_SINR,
)  # fmt: skip


class Measures(NamedTuple):
    interference: bool | str
    metrics: Mapping[str, Callable[[Network, Any], Any]]
    timed: bool


class Entry(NamedTuple):
    """One row of the table: its place, and its measured values or its `error`."""

    setting: int
    run: int
    scheme: int
    values: dict[str, Any]
    notes: tuple[str, ...] = ()  # Those of its network.


class Task(NamedTuple):
    """One drop, and the schemes still to be run on it by their place in the plan."""

    place: int
    seed: int
    run: int
    source: sources.Source
    options: Options
    schemes: dict[int, Scheme]
    measures: Measures
    algorithms: str

    def failed(self, error: str) -> list[Entry]:
        return [Entry(self.place, self.run, k, {"error": error}) for k in self.schemes]


def perform(task: Task) -> list[Entry]:
    """Draw the drop and run the schemes. One that fails costs only its own row."""
    if task.algorithms != ALGORITHMS:
        raise InputError(
            f"a worker has algorithms version {ALGORITHMS} and the caller {task.algorithms}: "
            "install the same mmassoc and solvers everywhere, then restart Python"
        )
    if task.measures.timed:
        import_module("mmassoc.schemes.sharing")  # So that no solve pays for importing CVXPY.
    try:
        network = sources.draw(task.source, task.seed, task.run)
    except Exception as error:
        return task.failed(f"{type(error).__name__}: {error}")
    entries = []
    for k, scheme in task.schemes.items():
        try:
            values = _measured(network, scheme, task)
        except Exception as error:
            values = {"error": f"{type(error).__name__}: {error}"}
        entries.append(Entry(task.place, task.run, k, values, network.notes))
    return entries


def _measured(network: Network, scheme: Scheme, task: Task) -> dict[str, Any]:
    interference, metrics, timed = task.measures
    start_s = perf_counter()
    result = solve_checked(network, scheme, task.options)
    values: dict[str, Any] = {"seconds": perf_counter() - start_s} if timed else {}
    values |= result.summary()
    values[KIND] = COUNTED[result.interference]
    if interference:
        values |= sinr_totals(evaluate(network, result, interference))
        values[KIND_SINR] = COUNTED[interference]
    if sources.is_own(task.source):
        values[CHECKSUM] = _checksum(network)
    lacks_sinr = getattr(result, "link_sinr_db", None) is None
    for name, metric in metrics.items():
        try:
            value = np.asarray(metric(network, result))
        except Exception as error:
            fault = f"metric {name!r} raised {type(error).__name__}: {error}"
            raise InputError(fault + _HOW_TO_GET_SINR * lacks_sinr) from None
        if value.dtype.kind not in "biuf":
            fault = f"metric {name!r} must give a number or an array of real numbers"
            raise InputError(fault + _HOW_TO_GET_SINR * lacks_sinr)
        values[name] = value.astype(float) if value.ndim else float(value)
    return values


def _checksum(network: Network) -> Any:
    """Sums and not a hash, since machines may differ in the last bit."""
    priority = np.zeros(0) if network.priority is None else network.priority
    parts = network.capacity_gbps, network.demand_gbps, network.bs_of_chain, priority
    return [
        float(np.average(np.r_[0, part], weights=np.arange(len(part) + 1) + 1)) for part in parts
    ]
