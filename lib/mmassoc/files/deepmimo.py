"""A scenario folder of DeepMIMO 4. The package itself is not needed."""

import json
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mmassoc.checks import InputError
from mmassoc.files.archives import read_one
from mmassoc.files.area import Box
from mmassoc.files.links import MAX_GAIN_DB, NOT_PASSIVE, PORT_TIE
from mmassoc.files.nodes import Nodes
from mmassoc.networks.limits import MAX_PATHS
from mmassoc.scenario.parts import Pairs, Paths
from mmassoc.scenario.settings import Settings
from mmassoc.scenario.streams import Streams
from mmassoc.support.arrays import Floats, Ints, Mask
from mmassoc.support.disk import check_file, unreadable_as

_POWER = re.compile(r"power(_t(\d+)_tx(\d+)_r(\d+)\.(?:npz|mat|npy))")
Transmitter = tuple[int, int]  # Its set, and its index in the set.


class _Folder:
    """`endings` has the end of the file names for each transmitter and each set of users.

    An array that was not traced as synthetic has a point for each antenna port. `ports` says, for
    each set, how many points in a row belong to one device.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, path = folder, folder / "params.json"
        if not path.is_file():
            raise InputError(
                f"{folder} is a folder with no params.json: give one scenario of DeepMIMO 4, "
                "or a table of links"
            )
        with unreadable_as(path, "the parameters of DeepMIMO 4"):
            params = json.loads(check_file(path, 100).read_bytes())
            self.carrier_ghz = float(params["rt_params"]["frequency"]) / 1e9
            sets = params["txrx_sets"].values()
            user_sets = {s["id"] for s in sets if s["is_rx"] and not s["is_tx"]}
            expected = sum(s["num_points"] for s in sets if s["is_tx"])
            synthetic = params["rt_params"].get("synthetic_array")
            self.ports = {
                each["id"]: math.gcd(each.get("num_ant", 1), each["num_points"]) or 1
                for each in sets
            }
            self.ports = dict.fromkeys(self.ports, 1) if synthetic else self.ports
        found = filter(None, (_POWER.fullmatch(file.name) for file in sorted(folder.iterdir())))
        self.endings = {
            ((int(m[2]), int(m[3])), int(m[4])): m[1] for m in found if int(m[4]) in user_sets
        }
        if not self.endings:
            raise InputError(f"{folder} has no power_t*_tx*_r* file for a set of users")
        self.transmitters = sorted({tx for tx, _ in self.endings})
        self.absent = expected - len(self.transmitters)

    def read(self, key: str, ending: str, shape: tuple[int | None, int | None]) -> NDArray[Any]:
        array = read_one(path := self.folder / f"{key}{ending}", key)
        array = array.reshape(1, 3) if key == "tx_pos" and array.size == 3 else array
        fits = array.ndim == 2 and all(
            n in (None, m) for n, m in zip(shape, array.shape, strict=True)
        )
        if not fits or array.dtype.kind not in "fiu":
            raise InputError(f"{path}: {key} is {array.dtype} of shape {array.shape}, not {shape}")
        return array

    def station_of(self, tx: Transmitter) -> Transmitter:
        return tx[0], tx[1] // self.ports.get(tx[0], 1)

    def stations(self) -> dict[Transmitter, Floats]:
        """The middle of each station's ports."""
        points: dict[Transmitter, list[Floats]] = {}
        for tx, ending in sorted({tx: end for (tx, _), end in self.endings.items()}.items()):
            points.setdefault(self.station_of(tx), []).append(self.read("tx_pos", ending, (1, 3)))
        return {tx: self._middles(np.vstack(xyz_m), len(xyz_m))[0] for tx, xyz_m in points.items()}

    def receivers(self) -> dict[int, Floats]:
        """For each set, the middle of each receiver's ports."""
        endings = sorted({rx: ending for (_, rx), ending in self.endings.items()}.items())
        grids = {rx: self.read("rx_pos", ending, (None, 3)) for rx, ending in endings}
        return {rx: self._middles(xyz_m, self.ports[rx]) for rx, xyz_m in grids.items()}

    def _middles(self, xyz_m: Floats, ports: int) -> Floats:
        if len(xyz_m) % ports or np.ptp(xyz_m.reshape(-1, ports, 3), axis=1).max(initial=0) > 2:
            raise InputError(
                f"{self.folder}: params.json says that {ports} points in a row are the antennas "
                "of one device, but they do not stand together. Check num_ant and synthetic_array"
            )
        return xyz_m.reshape(-1, ports, 3).mean(axis=1).astype(float)


def read_deepmimo(
    path: Path, settings: Settings, streams: Streams, bbox: Sequence[float] | None, notes: list[str]
) -> tuple[Nodes, Nodes, Paths, float]:
    """Users are `n_ue` receivers drawn among those with a path. Also gives the carrier in GHz.

    One file is held at a time, so memory follows the grid and not the number of stations.
    """
    folder, n_ue = _Folder(path), settings.n_ue
    grids, sites = folder.receivers(), folder.stations()
    first = dict(zip(grids, np.cumsum([0, *map(len, grids.values())]).tolist(), strict=False))
    rx_xyz_m, tx_xyz_m = np.vstack(list(grids.values())), np.vstack(list(sites.values()))

    def inside(kind: str, xyz_m: Floats) -> Mask:
        if bbox is None:
            return np.ones(len(xyz_m), bool)
        kept = (box := Box(bbox)).holds(xyz_m[:, :2])
        box.report(kind, int(kept.sum()), len(kept), notes)
        return kept

    def per_port(key: str, rx: int, ending: str, width: int | None = None) -> NDArray[Any]:
        """With the axes receiver, port and path."""
        array = folder.read(key, ending, (len(grids[rx]) * folder.ports[rx], width))
        return array.reshape(len(grids[rx]), folder.ports[rx], array.shape[1])

    on = inside("stations", tx_xyz_m)
    stations = [tx for tx, kept in zip(sites, on, strict=True) if kept]
    files = [(*key, end) for key, end in folder.endings.items()]
    files = [file for file in files if folder.station_of(file[0]) in stations]
    paths_of = np.zeros(len(rx_xyz_m), np.int64)
    for _, rx, ending in files:
        count = np.isfinite(per_port("power", rx, ending)).sum(axis=(1, 2))
        paths_of[first[rx] : first[rx] + len(count)] += count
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

    keys = ["aoa_az", "aod_az"]
    if settings.antenna == "planar" and any(path.glob("aoa_el_*")):
        keys += ["aoa_el", "aod_el"]
    parts = []
    for tx, rx, ending in files:
        users = np.flatnonzero((chosen >= first[rx]) & (chosen < first[rx] + len(grids[rx])))
        rows = chosen[users] - first[rx]
        power = per_port("power", rx, ending)[rows]
        exists = np.isfinite(power)
        angles = [per_port(key, rx, ending, power.shape[2])[rows][exists] for key in keys]
        if not np.isfinite(angles).all():
            raise InputError(f"{path / f'power{ending}'} has a path whose azimuth or zenith is NaN")
        if (power[exists] > MAX_GAIN_DB).any():
            raise InputError(f"{path / f'power{ending}'}: {power[exists].max():g} {NOT_PASSIVE}")
        user, rx_port, _ = exists.nonzero()
        station = np.full(len(user), stations.index(folder.station_of(tx)))
        ports = tx[1] * folder.ports[rx] + rx_port
        parts.append([users[user], station, ports, power[exists], *angles])
    user, station, ports, *values = (np.concatenate(part) for part in zip(*parts, strict=True))
    gain_db, *angles_deg = (column.astype(float) for column in values)
    paths = Paths(Pairs(user, station), gain_db, True, *angles_deg)
    if max(folder.ports.values()) > 1:
        notes.append(
            f"{path}: the antennas of an array (num_ant) count as one station or user, and each "
            "pair's strongest ports were read"
        )
        paths = _of_strongest_ports(paths, ports)

    def nodes(kind: str, names: list[str], xyz_m: Floats) -> Nodes:
        return Nodes(kind, names, xy=xyz_m[:, :2], height_m=xyz_m[:, 2])

    bs = nodes("stations", [f"tx{group}_{k}" for group, k in stations], tx_xyz_m[on])
    ue = nodes("users", [f"rx{k}" for k in chosen], rx_xyz_m[chosen])
    return bs, ue, paths.in_order(), folder.carrier_ghz


def _of_strongest_ports(paths: Paths, ports: Ints) -> Paths:
    """Each pair's paths between the first two ports that bring the most power."""
    pair = ["user", "station"]
    table = pd.DataFrame({"user": paths.pairs.ue, "station": paths.pairs.bs, "ports": ports})
    table["power"] = 10 ** (paths.strength / 10)
    table["power"] = table.groupby([*pair, "ports"])["power"].transform("sum")
    strong = table[table["power"] >= PORT_TIE * table.groupby(pair)["power"].transform("max")]
    best = strong[strong["ports"] == strong.groupby(pair)["ports"].transform("min")]
    return paths.take(best.index.to_numpy())
