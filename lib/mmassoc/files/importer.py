"""`read_network`: the user's files, completed from a scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mmassoc.checks import InputError, check_choice
from mmassoc.files import archives, area, dense, nodes, overruled, plausibility, sionna
from mmassoc.files import links as link_tables
from mmassoc.files.deepmimo import read_deepmimo
from mmassoc.files.disk import as_path
from mmassoc.files.nodes import Nodes
from mmassoc.files.positions import checked_crs
from mmassoc.files.tables.grids import Source
from mmassoc.files.tables.layout import Reading
from mmassoc.files.tables.table import Table
from mmassoc.files.vocabulary import TABLES
from mmassoc.networks.network import Network
from mmassoc.scenario import Scenario
from mmassoc.scenario.assembly import Paths, assemble
from mmassoc.scenario.drop import Streams

LARGE_LINKS = 1_000_000
AUTO_NEAREST_BS = 7


def read_network(
    stations: Source | None = None,
    users: Source | None = None,
    links: Source | None = None,
    *,
    scenario: Scenario | None = None,
    seed: int = 0,
    run: int = 0,
    bbox: Sequence[float] | None = None,
    crs: Any = None,
    merge_sites: bool = False,
    columns: Mapping[str, str | int] | None = None,
    sheets: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Network:
    """A network from your files. What they do not give is drawn, and `Network.notes` says so.

    stations, users: tables of names and positions, with chains or demands: CSV, TSV, xlsx,
        GeoJSON, KML, GeoPackage or a shapefile, also packed; or a DataFrame or GeoDataFrame.
    links: a table of path gains (dB) or capacities, with a row per pair or per path; Sionna's
        paths as .npz; a DeepMIMO 4 folder; or a whole network as .npz or .mat.
    scenario, seed, run: for whatever is drawn, as in `Scenario.draw`.
    bbox: (west, south, east, north), in the tables' own coordinates or in degrees.
    crs: the system of x and y, such as "EPSG:2263".
    merge_sites: make one station of the rows that share a position.
    columns: headers, or numbers from 1, by role, as in {"users.demand_mbps": "Need"};
        "" leaves a role unread.
    sheets: sheets or layers, as in {"users": "Sheet2"}.
    encoding, decimal: for text that does not show its own.
    """
    scenario, streams = scenario or Scenario(), Streams(seed, run)
    reading = Reading(columns or {}, sheets or {}, encoding, decimal)
    notes, crs = reading.notes, None if crs is None else checked_crs(crs)
    form, path = _form_of(links)
    if form in ("arrays", "DeepMIMO") and any(
        given is not None for given in (stations, users, crs)
    ):
        raise InputError(f"{path} holds a whole network: give no stations, users or crs")
    if form == "arrays" and bbox is not None:
        raise InputError(f"{path} holds a whole network: give no bbox")
    if merge_sites and form:
        raise InputError("merge_sites cannot go with links, which tell the stations apart")
    sources = {"stations": stations, "users": users, "links": links if form == "table" else None}
    for key in *reading.columns, *reading.sheets:
        if (
            sources[kind := check_choice(f"table in {key!r}", key.partition(".")[0], TABLES)]
            is None
        ):
            raise InputError(f"a column or sheet is named for {kind}, but there is no such table")
    if form == "arrays":
        return dense.read_dense(path, scenario, streams)

    boxes = {k: area.Box(bbox, crs, form == "table") for k in TABLES if bbox is not None}

    def side(kind: str) -> Nodes | None:
        if (source := sources[kind]) is None:
            return None
        table = Table(source, TABLES[kind], reading, box := boxes.get(kind))
        if box:
            box.report(kind, len(table), table.total, notes)
        found = Nodes.from_table(table, crs, form == "table", merge_sites and kind == "stations")
        return replace(found, outside=frozenset(box.outside if box else ()))

    bs, ue = side("stations"), side("users")
    paths, carrier_ghz, link_table = None, scenario.carrier_ghz, None
    if form == "DeepMIMO":
        bs, ue, paths, carrier_ghz = read_deepmimo(path, scenario.n_ue, streams, bbox, notes)
    elif boxes and not any(box.applied for box in boxes.values()):
        raise InputError("bbox needs a table with positions")
    elif form == "Sionna":
        bs, ue, paths = sionna.read_sionna(path, bs, ue, notes)
    elif links is not None:
        link_table = Table(links, TABLES["links"], reading)
        link_tables.unfold_matrix(link_table, bs)
        bs = bs or link_tables.nodes_in(link_table, "stations")
        ue = ue or link_tables.nodes_in(link_table, "users")
        paths = link_tables.read_paths(link_table, bs, ue)
    bs = bs or Nodes.numbered("stations", scenario.n_bs)
    ue = ue or Nodes.numbered("users", scenario.n_ue)

    metres_crs = area.project((bs, ue), crs, notes)
    network = _completed(bs, ue, paths, scenario, streams, carrier_ghz, notes)
    for table in bs.table, ue.table, link_table:
        if table is not None:
            table.note_unused()
    notes += overruled.notes(scenario, overruled.settled_by(bs, ue, paths, form == "DeepMIMO"))
    if stations is None and users is None and links is None:
        notes = ["no files were given, so all is drawn", *(n for n in notes if "nearest_bs" in n)]
    return replace(network, notes=tuple(notes), crs=metres_crs)


def _form_of(links: Source | None) -> tuple[str, Path]:
    if links is None or isinstance(links, pd.DataFrame):
        return "" if links is None else "table", Path()
    if (path := as_path(links)).is_dir():
        return "DeepMIMO", path
    if not archives.holds_arrays(path):
        return "table", path
    names = archives.describe(path) if path.suffix.lower() == ".npz" else {}
    is_sionna = "a" in names and not {"tau", "phi_t", "phi_r"}.isdisjoint(names)
    return "Sionna" if is_sionna else "arrays", path


def _completed(
    bs: Nodes,
    ue: Nodes,
    paths: Paths | None,
    scenario: Scenario,
    streams: Streams,
    carrier_ghz: float,
    notes: list[str],
) -> Network:
    if drawn := paths is None:
        nodes.place(bs, ue, scenario, streams, notes)
    stations = nodes.as_stations(bs, scenario, drawn, notes)
    users = nodes.as_users(ue, scenario, streams, drawn, notes)
    plausibility.judge_reach(stations, users, notes)

    bs_chains = stations.chains.sum() * len(ue.names)
    if paths is not None:
        bs_chains = stations.chains[paths.pairs.bs[paths.by_pair()[0]]].sum()
        plausibility.judge_gains(stations, users, paths, carrier_ghz, notes)
    if scenario.nearest_bs is None and bs_chains * scenario.ue_chains > LARGE_LINKS:
        scenario = replace(scenario, nearest_bs=AUTO_NEAREST_BS)
        notes.append(f"the network is large, so nearest_bs was set to {AUTO_NEAREST_BS}")
    if paths is None:
        notes.append(
            f"path gains: drawn from TR 38.901 {scenario.path_loss} at {carrier_ghz:g} GHz"
        )
    elif scenario.nearest_bs is not None:
        paths = paths.strongest(scenario.nearest_bs)
        notes.append(f"nearest_bs keeps the {scenario.nearest_bs} strongest stations of each user")

    network = assemble(scenario, streams, stations, users, paths)
    if network.channel is not None:
        notes += _angle_notes(scenario, paths, several=network.channel.paths is not None)
    if alone := network.n_ue - len(np.unique(network.links[:, 0])):
        notes.append(f"{alone} of {network.n_ue} users have no link")
    return network


def _angle_notes(scenario: Scenario, paths: Paths | None, several: bool) -> list[str]:
    notes, panels = [], scenario.antenna == "panel"
    given = {"arrival": paths and paths.aoa_deg, "departure": paths and paths.aod_deg}
    if lacking := [name for name, angles in given.items() if angles is None]:
        how = "along the straight line" if panels else f"drawn ({scenario.angles})"
        notes.append(f"angles of {' and '.join(lacking)}: {how}")
    if several and not panels:
        notes.append(
            "the arrays are isotropic, so angles stand from a broadside along x and each array "
            "mirrors its back onto its front; antenna=panel gives a real radio"
        )
    if scenario.sigma_aoa_deg or scenario.sigma_aod_deg:
        notes.append(
            f"beam errors: drawn with sigma_aoa_deg={scenario.sigma_aoa_deg:g} and "
            f"sigma_aod_deg={scenario.sigma_aod_deg:g}"
        )
    return notes
