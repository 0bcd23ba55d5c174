"""A network from a dense capacity array."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mmassoc import drop
from mmassoc.arrays import as_floats, as_indices
from mmassoc.checks import InputError
from mmassoc.files import headers, nodes, overruled, saved
from mmassoc.files.archives import Arrays, read_arrays
from mmassoc.network import Network
from mmassoc.scenario import Scenario


def path_of(source: Any) -> Path | None:
    """The path, if this source is a file of arrays rather than a table."""
    if isinstance(source, str | PathLike) and Path(source).suffix.lower() in (".npz", ".mat"):
        return Path(source)
    return None


def read_dense(path: Path, scenario: Scenario, streams: drop.Streams) -> Network:
    arrays, others = read_arrays(path, lambda name: bool(headers.meaning("arrays", name)))
    if saved.HEADER in others:
        network = saved.load(path).network
        idle = overruled.notes(scenario, overruled.EVERYTHING)
        return replace(network, notes=(*network.notes, *idle))
    try:
        return _network(_by_role(arrays, others), others, scenario, streams)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _by_role(arrays: Arrays, others: list[str]) -> Arrays:
    """The arrays under their roles, with rates in Gbps."""
    found: Arrays = {}
    for name, array in arrays.items():
        role, _, unit = headers.meaning("arrays", name) or ("", 0, None)
        if role in found:
            raise InputError(f"two of {list(arrays)} could be the {role}: keep one")
        if role != "bs_of_chain" and unit is None:
            raise InputError(f"{name} has no unit: call it {role}_gbps, {role}_mbps or {role}_bps")
        values = as_floats(name, array, (None,) * array.ndim)
        # MATLAB has no vectors, only rows and columns.
        if role != "capacity" and values.size == max(values.shape, default=1):
            values = values.ravel()
        found[role] = headers.in_own_unit(values, unit or 1.0)
    if "capacity" not in found:
        raise InputError(f"there is no array capacity_gbps among {[*arrays, *others]}")
    for name in others:
        if "demand" not in found and headers.resembles("arrays", "demand", name):
            raise InputError(f"is {name} the demand? Call it demand_gbps, or remove it")
    return found


def _network(
    found: Arrays, others: list[str], scenario: Scenario, streams: drop.Streams
) -> Network:
    capacity, labels = found["capacity"], found.get("bs_of_chain")
    notes = [f"arrays not used: {', '.join(others)}"] if others else []
    if capacity.ndim == 2:
        # MATLAB drops a last axis of length 1.
        capacity = np.expand_dims(capacity, 2 if labels is not None and labels.size == 1 else 1)
        notes.append(f"the capacity has two axes and was read with shape {capacity.shape}")
    if capacity.ndim != 3:
        raise InputError(
            f"the capacity must have axes (user, UE chain, BS chain): {capacity.shape}"
        )
    demand_gbps = found.get("demand")
    if demand_gbps is None:
        users = nodes.Nodes.numbered("users", len(capacity))
        demand_gbps = nodes.demands_gbps(users, scenario, streams, notes)
    if labels is None:
        labels = np.arange(capacity.shape[2]) // scenario.bs_chains
        notes.append(f"bs_of_chain: each {scenario.bs_chains} chains in turn form a station")
    given = {"demands": "demand" in found, "chains": "bs_of_chain" in found}
    notes += overruled.notes(scenario, overruled.EVERYTHING | given)
    # Stations may be counted from 0 or from 1, and keep their numbers as names.
    numbers, bs_of_chain = np.unique(
        as_indices("bs_of_chain", labels, (None,)), return_inverse=True
    )
    network = Network.from_dense(capacity, demand_gbps, bs_of_chain)
    return replace(network, bs_names=tuple(f"bs{k}" for k in numbers), notes=tuple(notes))
