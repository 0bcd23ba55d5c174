"""The paths of Sionna RT, saved with `np.savez`. The package itself is not needed."""

from pathlib import Path

import numpy as np

from mmassoc.checks import InputError
from mmassoc.files.archives import read_arrays
from mmassoc.files.links import MAX_GAIN_DB, NOT_PASSIVE
from mmassoc.files.nodes import Nodes
from mmassoc.scenario.assembly import Paths
from mmassoc.scenario.drop import Pairs

NAMES = ("a", "phi_t", "phi_r")
HOW_TO_SAVE = "np.savez(file, a=a, phi_t=paths.phi_t, phi_r=paths.phi_r), with a from paths.cir()"


def read_sionna(
    path: Path, stations: Nodes | None, users: Nodes | None, notes: list[str]
) -> tuple[Nodes, Nodes, Paths]:
    """Tables of stations and users go by their order. Without one, the nodes are numbered."""
    arrays, _ = read_arrays(path, NAMES.__contains__)
    if missing := [name for name in NAMES if name not in arrays]:
        raise InputError(f"{path} looks like Sionna's paths but lacks {missing}: {HOW_TO_SAVE}")
    a = arrays["a"]
    if a.ndim != 6 or a.dtype.kind != "c" or 0 in (*a.shape[:4], a.shape[5]):
        raise InputError(
            f"{path}: a is {a.dtype} of shape {a.shape}, not complex with axes (rx, rx antenna, "
            'tx, tx antenna, path, time): take it from paths.cir(out_type="numpy")'
        )
    if a.shape[1] * a.shape[3] * a.shape[5] > 1:
        notes.append(f"{path}: the first antenna at each end was read, at the first time step")
    users, ue_rows = _in_order(path, users, "users", a.shape[0])
    stations, bs_rows = _in_order(path, stations, "stations", a.shape[2])
    shape, kept = (a.shape[0], a.shape[2], a.shape[4]), np.ix_(ue_rows, bs_rows)
    amplitude = np.abs(a[:, 0, :, 0, :, 0])[kept]
    exists = amplitude != 0
    values = [20 * np.log10(amplitude[exists].astype(float))]
    for name in "phi_r", "phi_t":
        phi = arrays[name][:, 0, :, 0] if arrays[name].shape == a.shape[:5] else arrays[name]
        if phi.shape != shape or phi.dtype.kind not in "fiu":
            raise InputError(f"{path}: {name} must be real with shape {shape}, got {phi.shape}")
        values.append(np.degrees(phi[kept][exists].astype(float)))
    if not np.isfinite(values).all():
        raise InputError(f"{path}: a path's gain or angle is NaN or infinite")
    if np.abs(values[1:]).max(initial=0) > 360.01:
        raise InputError(f"{path}: phi_t and phi_r must be in radians, as Sionna gives them")
    if (values[0] > MAX_GAIN_DB).any():
        raise InputError(f"{path}: the largest |a|, {amplitude.max():.3g}, {NOT_PASSIVE}")
    notes.append(f"{path}: Sionna's paths, with stations and users in the order of their tables")
    return stations, users, Paths(Pairs(*exists.nonzero()[:2]), values[0], True, *values[1:])


def _in_order(path: Path, nodes: Nodes | None, kind: str, count: int) -> tuple[Nodes, list[int]]:
    if nodes is None or nodes.table is None:
        return Nodes.numbered(kind, count), list(range(count))
    if nodes.table.total != count:
        raise InputError(
            f"{path} has {count} {kind}, but {nodes.table.label} has {nodes.table.total}: give "
            "one row for each, in the order in which they were added to the scene"
        )
    return nodes, nodes.table.index
