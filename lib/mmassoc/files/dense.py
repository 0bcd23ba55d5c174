"""A network from a dense capacity array."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mmassoc.checks import InputError
from mmassoc.files import nodes, overruled, saved
from mmassoc.files.archives import WHAT_TO_GIVE, Arrays, describe, read_arrays
from mmassoc.files.tables.headers import in_own_unit
from mmassoc.files.vocabulary import ARRAYS
from mmassoc.networks.limits import check_dense_shape, check_size
from mmassoc.networks.network import Network
from mmassoc.scenario import Scenario
from mmassoc.scenario.streams import Streams
from mmassoc.support.arrays import as_floats, as_indices


def read_dense(path: Path, scenario: Scenario, streams: Streams) -> Network:
    arrays, others = read_arrays(path, lambda name: bool(ARRAYS.meaning(name)))
    if saved.HEADER in others:
        network = saved.load(path).network
        idle = overruled.notes(scenario, overruled.EVERYTHING)
        return replace(network, notes=(*network.notes, *idle))
    if not any("capacity" in (ARRAYS.meaning(name) or [""])[0] for name in arrays):
        listed = describe(path) if path.suffix.lower() == ".npz" else {}
        tensors = [
            f"{name} {shape}" for name, (shape, dtype) in listed.items() if dtype.kind == "c"
        ]
        what = f"{''.join(tensors[:1])} is a complex channel tensor, with no paths to aim at, and "
        raise InputError(
            f"{path}: {what if tensors else ''}there is no array capacity_gbps among "
            f"{[*arrays, *others]}: {WHAT_TO_GIVE}"
        )
    try:
        return _network(_by_role(arrays, others), others, scenario, streams)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _by_role(arrays: Arrays, others: list[str]) -> Arrays:
    """The arrays under their roles, with rates in Gbps."""
    found: Arrays = {}
    for name, array in arrays.items():
        role, _, unit = ARRAYS.meaning(name) or ("", 0, None)
        if role in found:
            raise InputError(f"two of {list(arrays)} could be the {role}: keep one")
        if role != "bs_of_chain" and unit is None:
            raise InputError(f"{name} has no unit: call it {role}_gbps, {role}_mbps or {role}_bps")
        if "capacity" in role and array.ndim:
            check_size(len(array), 0, int(np.count_nonzero(array)))
        values = as_floats(name, array, (None,) * array.ndim)
        # MATLAB has no vectors, only rows and columns.
        if "capacity" not in role and values.size == max(values.shape, default=1):
            values = values.ravel()
        found[role] = in_own_unit(values, unit or 1.0)
    if "capacity" in found and "station_capacity" in found:
        raise InputError(f"two of {list(arrays)} could be the capacity: keep one")
    for name in others:
        if "demand" not in found and ARRAYS.resembles("demand", name):
            raise InputError(f"is {name} the demand? Call it demand_gbps, or remove it")
    return found


def _network(found: Arrays, others: list[str], scenario: Scenario, streams: Streams) -> Network:
    capacity, labels = found.get("capacity"), found.get("bs_of_chain")
    notes = [f"arrays not used: {', '.join(others)}"] if others else []
    if capacity is None:
        per_station = as_floats("station_capacity", found["station_capacity"], (None, None))
        if labels is not None:
            raise InputError("station_capacity goes by bs_chains, so give no bs_of_chain")
        check_dense_shape((per_station.size, scenario.ue_chains, scenario.bs_chains))
        links = int(np.count_nonzero(per_station)) * scenario.ue_chains * scenario.bs_chains
        check_size(len(per_station), per_station.shape[1] * scenario.bs_chains, links)
        capacity = per_station[:, None].repeat(scenario.ue_chains, 1).repeat(scenario.bs_chains, 2)
    if capacity.ndim == 2:
        if labels is None and capacity.shape[1] % scenario.bs_chains:
            raise InputError(
                f"the capacity has {capacity.shape[1]} columns, which is no multiple of bs_chains "
                f"({scenario.bs_chains}). If they are stations, call the array "
                "station_capacity_gbps (or _mbps). If they are BS chains, set bs_chains, or add an "
                "array bs_of_chain"
            )
        # MATLAB drops a last axis of length 1.
        capacity = np.expand_dims(capacity, 2 if labels is not None and labels.size == 1 else 1)
        notes.append(
            f"the capacity has two axes and was read with shape {capacity.shape}, as (user, UE "
            "chain, BS chain); if its columns are stations, call it station_capacity_gbps"
        )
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
    given["arrays"] = "capacity" in found
    notes += overruled.notes(scenario, overruled.EVERYTHING | given)
    # Stations may be counted from 0 or from 1, and keep their numbers as names.
    numbers, bs_of_chain = np.unique(
        as_indices("bs_of_chain", labels, (None,)), return_inverse=True
    )
    network = Network.from_dense(capacity, demand_gbps, bs_of_chain)
    return replace(network, bs_names=tuple(f"bs{k}" for k in numbers), notes=tuple(notes))
