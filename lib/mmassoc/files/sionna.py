"""The paths of Sionna RT, saved with `np.savez`. The package itself is not needed."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmassoc.checks import InputError, check_count
from mmassoc.files.archives import describe, read_one
from mmassoc.files.links import MAX_GAIN_DB, NOT_PASSIVE, PORT_TIE
from mmassoc.files.nodes import Nodes
from mmassoc.networks.limits import MAX_NODES, MAX_PATHS, check_size
from mmassoc.scenario.parts import Pairs, Paths
from mmassoc.scenario.settings import Settings
from mmassoc.support.arrays import Ints

HOW_TO_SAVE = "np.savez(file, a=a, phi_t=paths.phi_t, phi_r=paths.phi_r), with a from paths.cir()"


def read_sionna(
    path: Path, stations: Nodes | None, users: Nodes | None, settings: Settings, notes: list[str]
) -> tuple[Nodes, Nodes, Paths]:
    """Tables of stations and users go by their order. Without one, the nodes are numbered."""
    listed, names = describe(path), ["phi_r", "phi_t"]
    if missing := [name for name in names if name not in listed]:
        raise InputError(f"{path} looks like Sionna's paths but lacks {missing}: {HOW_TO_SAVE}")
    if settings.antenna == "planar" and {"theta_r", "theta_t"} <= listed.keys():
        names += ["theta_r", "theta_t"]
    shape = _checked_shape(path, *listed["a"])
    users, ue_rows = _in_order(path, users, "users", shape[0])
    stations, bs_rows = _in_order(path, stations, "stations", shape[2])
    if shape[1] * shape[3] > 1:
        notes.append(f"{path}: each pair's strongest antenna ports were read, and the others not")
    if shape[5] > 1:
        notes.append(f"{path}: the first time step was read")

    amplitude = np.abs(read_one(path, "a")[..., 0])
    rx, tx = np.ix_(ue_rows, bs_rows)
    rx_port, tx_port = (port[rx, tx] for port in _strongest_ports(amplitude))
    amplitude = amplitude[rx, rx_port, tx, tx_port]
    exists = amplitude != 0
    check_count(f"the number of paths in {path}", int(exists.sum()), high=MAX_PATHS)
    reached = exists.any(axis=2).sum(axis=1).clip(max=settings.nearest_bs or 1)
    check_size(len(ue_rows), 0, int(reached.sum()) * settings.ue_chains)
    gain_db = 20 * np.log10(amplitude[exists].astype(float))

    angles_deg = []
    for name in names:
        angle, plain = read_one(path, name), (shape[0], shape[2], shape[4])
        if angle.shape not in (plain, shape[:5]) or angle.dtype.kind not in "fiu":
            raise InputError(f"{path}: {name} must be real with shape {plain}, got {angle.shape}")
        angle = angle[rx, tx] if angle.shape == plain else angle[rx, rx_port, tx, tx_port]
        angles_deg.append(np.degrees(angle[exists].astype(float)))
    if not all(np.isfinite(values).all() for values in (gain_db, *angles_deg)):
        raise InputError(f"{path}: a path's gain or angle is NaN or infinite")
    if any(np.abs(angle_deg).max(initial=0) > 360.01 for angle_deg in angles_deg):
        raise InputError(f"{path}: {' and '.join(names)} must be in radians, as Sionna gives them")
    if (gain_db > MAX_GAIN_DB).any():
        raise InputError(f"{path}: the largest |a|, {amplitude.max():.3g}, {NOT_PASSIVE}")
    notes.append(f"{path}: Sionna's paths, with stations and users in the order of their tables")
    return stations, users, Paths(Pairs(*exists.nonzero()[:2]), gain_db, True, *angles_deg)


def _checked_shape(path: Path, shape: tuple[int, ...], dtype: np.dtype[Any]) -> tuple[int, ...]:
    if len(shape) != 6 or dtype.kind != "c" or 0 in (*shape[:4], shape[5]):
        raise InputError(
            f"{path}: a is {dtype} of shape {shape}, not complex with axes (rx, rx antenna, "
            'tx, tx antenna, path, time): take it from paths.cir(out_type="numpy")'
        )
    check_count(f"the number of users in {path}", shape[0], high=MAX_NODES)
    check_count(f"the number of stations in {path}", shape[2], high=MAX_NODES)
    return shape


def _strongest_ports(amplitude: NDArray[Any]) -> tuple[Ints, Ints]:
    """For each (rx, tx), the rx port and the tx port between which most power arrives."""
    power = np.einsum("rptqk,rptqk->rtpq", amplitude, amplitude)
    power = power.reshape(*power.shape[:2], -1)
    strong = ~(power < PORT_TIE * power.max(axis=2, keepdims=True))
    return np.divmod(strong.argmax(axis=2), amplitude.shape[3])


def _in_order(path: Path, nodes: Nodes | None, kind: str, count: int) -> tuple[Nodes, list[int]]:
    if nodes is None or nodes.table is None:
        return Nodes.numbered(kind, count), list(range(count))
    if nodes.table.total != count:
        raise InputError(
            f"{path} has {count} {kind}, but {nodes.table.label} has {nodes.table.total}: give "
            "one row for each, in the order in which they were added to the scene"
        )
    return nodes, nodes.table.index
