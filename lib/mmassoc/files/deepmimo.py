"""A scenario folder of DeepMIMO 4. The package itself is not needed."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmassoc.checks import InputError
from mmassoc.files.archives import read_one
from mmassoc.files.area import Box
from mmassoc.files.disk import check_file, unreadable_as
from mmassoc.files.links import MAX_GAIN_DB, NOT_PASSIVE
from mmassoc.files.nodes import Nodes
from mmassoc.scenario.assembly import Paths
from mmassoc.scenario.drop import Pairs, Streams
from mmassoc.support.arrays import Floats

MAX_PATHS = 10_000_000
_POWER = re.compile(r"power(_t(\d+)_tx(\d+)_r(\d+)\.(?:npz|mat|npy))")
Transmitter = tuple[int, int]  # Its set, and its index in the set.


class _Folder:
    """`endings` has the end of the file names for each transmitter and each set of users."""

    def __init__(self, folder: Path) -> None:
        self.folder, path = folder, folder / "params.json"
        if not path.is_file():
            raise InputError(
                f"{folder} is a folder with no params.json: give one scenario of DeepMIMO 4 "
                "(convert those of version 3 first), or a table of links"
            )
        with unreadable_as(path, "the parameters of DeepMIMO 4"):
            params = json.loads(check_file(path, 100).read_bytes())
            self.carrier_ghz = float(params["rt_params"]["frequency"]) / 1e9
            sets = params["txrx_sets"].values()
            user_sets = {s["id"] for s in sets if s["is_rx"] and not s["is_tx"]}
            expected = sum(s["num_points"] for s in sets if s["is_tx"])
        found = filter(None, (_POWER.fullmatch(file.name) for file in sorted(folder.iterdir())))
        self.endings = {
            ((int(m[2]), int(m[3])), int(m[4])): m[1] for m in found if int(m[4]) in user_sets
        }
        if not self.endings:
            raise InputError(f"{folder} has no power_t*_tx*_r* file for a set of users")
        self.stations = sorted({tx for tx, _ in self.endings})
        self.absent = expected - len(self.stations)

    def read(self, key: str, ending: str, shape: tuple[int | None, int | None]) -> NDArray[Any]:
        array = read_one(path := self.folder / f"{key}{ending}", key)
        array = array.reshape(1, 3) if key == "tx_pos" and array.size == 3 else array
        fits = array.ndim == 2 and all(
            n in (None, m) for n, m in zip(shape, array.shape, strict=True)
        )
        if not fits or array.dtype.kind not in "fiu":
            raise InputError(f"{path}: {key} is {array.dtype} of shape {array.shape}, not {shape}")
        return array


def read_deepmimo(
    path: Path, n_ue: int, streams: Streams, bbox: Sequence[float] | None, notes: list[str]
) -> tuple[Nodes, Nodes, Paths, float]:
    """Users are `n_ue` receivers drawn among those with a path. Also gives the carrier in GHz.

    One file is held at a time, so memory follows the grid and not the number of stations.
    """
    folder = _Folder(path)
    of_set = {rx: ending for (_, rx), ending in folder.endings.items()}
    of_station = {tx: ending for (tx, _), ending in folder.endings.items()}
    grids = {rx: folder.read("rx_pos", of_set[rx], (None, 3)) for rx in sorted(of_set)}
    first = dict(zip(grids, np.cumsum([0, *map(len, grids.values())]).tolist(), strict=False))
    rx_xyz_m = np.vstack(list(grids.values()))
    tx_xyz_m = np.vstack([folder.read("tx_pos", of_station[tx], (1, 3)) for tx in folder.stations])

    def inside(kind: str, xyz_m: Floats) -> NDArray[np.bool_]:
        if bbox is None:
            return np.ones(len(xyz_m), bool)
        kept = (box := Box(bbox)).holds(xyz_m[:, :2])
        box.report(kind, int(kept.sum()), len(kept), notes)
        return kept

    on = inside("stations", tx_xyz_m)
    stations = [tx for tx, kept in zip(folder.stations, on, strict=True) if kept]
    files = [
        (stations.index(tx), rx, end) for (tx, rx), end in folder.endings.items() if tx in stations
    ]
    paths_of = np.zeros(len(rx_xyz_m), np.int64)
    for _, rx, ending in files:
        power = folder.read("power", ending, (len(grids[rx]), None))
        paths_of[first[rx] : first[rx] + len(power)] += np.isfinite(power).sum(axis=1)
    chosen = reached = np.flatnonzero(paths_of * inside("receivers", rx_xyz_m))
    if not len(reached):
        raise InputError(f"{path}: no receiver has a path")
    if len(reached) > n_ue:
        chosen = np.sort(streams["receivers"].choice(reached, n_ue, replace=False))
    if (total := paths_of[chosen].sum()) > MAX_PATHS:
        raise InputError(f"{n_ue:,} users have {total:,} paths, above the limit of {MAX_PATHS:,}")
    notes.append(
        f"{path}: DeepMIMO at {folder.carrier_ghz:g} GHz; users are {len(chosen)} of the "
        f"{len(reached)} receivers with a path, out of {len(rx_xyz_m)} (see n_ue)"
    )
    if folder.absent > 0:
        notes.append(f"{path}: {folder.absent} of its transmitters have no files, and are left out")

    parts = []
    for b, rx, ending in files:
        users = np.flatnonzero((chosen >= first[rx]) & (chosen < first[rx] + len(grids[rx])))
        rows = chosen[users] - first[rx]
        power = folder.read("power", ending, (len(grids[rx]), None))[rows]
        shape, exists = (len(grids[rx]), power.shape[1]), np.isfinite(power)
        angles = [folder.read(key, ending, shape)[rows][exists] for key in ("aoa_az", "aod_az")]
        if not np.isfinite(angles).all():
            raise InputError(f"{path / f'power{ending}'} has a path whose azimuth is NaN")
        if (power[exists] > MAX_GAIN_DB).any():
            raise InputError(f"{path / f'power{ending}'}: {power[exists].max():g} {NOT_PASSIVE}")
        user = users[exists.nonzero()[0]]
        parts.append([user, np.full(len(user), b), power[exists], *angles])
    user, station, *values = (np.concatenate(column) for column in zip(*parts, strict=True))
    gain_db, aoa_deg, aod_deg = (column.astype(float) for column in values)
    paths = Paths(Pairs(user, station), gain_db, True, aoa_deg, aod_deg).in_order()

    def nodes(kind: str, names: list[str], xyz_m: Floats) -> Nodes:
        return Nodes(kind, names, xy=xyz_m[:, :2].astype(float), height_m=xyz_m[:, 2])

    bs = nodes("stations", [f"tx{group}_{k}" for group, k in stations], tx_xyz_m[on])
    ue = nodes("users", [f"rx{k}" for k in chosen], rx_xyz_m[chosen])
    return bs, ue, paths, folder.carrier_ghz
