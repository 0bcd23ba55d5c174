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
from mmassoc.files.nodes import Nodes
from mmassoc.files.other_tracers import refuse_other_tracers
from mmassoc.files.positions import checked_crs
from mmassoc.files.tables.grids import Source
from mmassoc.files.tables.layout import Reading
from mmassoc.files.tables.table import Table
from mmassoc.files.vocabulary import TABLES
from mmassoc.networks.network import Network
from mmassoc.scenario import Scenario, drop
from mmassoc.scenario.assembly import assemble
from mmassoc.scenario.parts import Paths
from mmassoc.scenario.streams import Streams
from mmassoc.support.disk import as_path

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
    """Make a network from your files. What they leave open is drawn, and `notes` says so.

    Args:
        stations: A table with a row per station: name, position, and optionally height, chains,
            azimuth, tilt and power. It is CSV, TSV, xlsx, GeoJSON, KML, GeoPackage or a
            shapefile, packed or not, or else a DataFrame or GeoDataFrame.
        users: Such a table with a row per user: name, position, and optionally height, demand,
            priority and azimuth.
        links: A table of path gains in dB or of capacities, with a row per pair or per path;
            Sionna's paths as .npz; a DeepMIMO 4 folder; or a whole network as .npz or .mat.
        scenario: The radio, and the settings for whatever is drawn.
        seed, run: As in `Scenario.draw`.
        bbox: The area to keep, as (west, south, east, north), in the tables' own coordinates or
            in degrees.
        crs: The coordinate system of x and y, such as "EPSG:2263".
        merge_sites: Whether to make one station of the rows that share a position.
        columns: Headers, or column numbers from 1, by role, as in {"users.demand_mbps": "Need"}.
            An empty header leaves that role unread.
        sheets: Sheets or map layers by table, as in {"users": "Sheet2"}.
        encoding: The encoding of text that is not Unicode, such as "cp1250".
        decimal: The decimal mark, "." or ",", for a table that does not show its own.

    Returns:
        The network. Read its `notes` before you trust it.

    Example:
        >>> import pandas as pd
        >>> stations = pd.DataFrame({"name": ["west", "east"], "x_m": [0, 150], "y_m": [0, 0]})
        >>> mmassoc.read_network(stations, scenario=mmassoc.Scenario(n_ue=8))
        Network(8 users, 2 stations, 160 links)
    """
    scenario = scenario or Scenario()
    streams = Streams(seed, run, scenario.spatial_consistency)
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
        bs, ue, paths, carrier_ghz = read_deepmimo(path, scenario, streams, bbox, notes)
    elif boxes and not any(box.applied for box in boxes.values()):
        raise InputError("bbox needs a table with positions")
    elif form == "Sionna":
        bs, ue, paths = sionna.read_sionna(path, bs, ue, scenario, notes)
    elif links is not None:
        link_table = Table(links, TABLES["links"], reading)
        link_tables.unfold_matrix(link_table, bs)
        bs = bs or link_tables.nodes_in(link_table, "stations")
        ue = ue or link_tables.nodes_in(link_table, "users")
        paths = link_tables.read_paths(link_table, bs, ue, scenario.antenna == "planar")
    if bs is None:
        reach = scenario.nearest_bs or AUTO_NEAREST_BS
        drop.check_size(
            replace(scenario, n_ue=len(ue.names) if ue else scenario.n_ue, nearest_bs=reach)
        )
    bs = bs or Nodes.numbered("stations", scenario.n_bs)
    ue = ue or Nodes.numbered("users", scenario.n_ue)

    metres_crs = area.project((bs, ue), crs, notes)
    if paths is not None:
        paths = area.turned_north(paths, bs, ue, notes)
    network = _completed(bs, ue, paths, scenario, streams, carrier_ghz, notes)
    for table in bs.table, ue.table, link_table:
        if table is not None:
            table.note_unused()
    notes += overruled.notes(scenario, overruled.settled_by(bs, ue, paths, form == "DeepMIMO"))
    if stations is None and users is None and links is None:
        notes = [note for note in notes if "nearest_bs" in note or "no effect" in note]
        notes.insert(0, "no files were given, so all is drawn")
    return replace(network, notes=tuple(notes), crs=metres_crs)


def _form_of(links: Source | None) -> tuple[str, Path]:
    if links is None or isinstance(links, pd.DataFrame):
        return "" if links is None else "table", Path()
    refuse_other_tracers(path := as_path(links))
    if path.is_dir():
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
    scenario = limited_reach(scenario, int(bs_chains), notes)
    if paths is None:
        notes.append(
            f"path gains: drawn from TR 38.901 {scenario.path_loss} at {carrier_ghz:g} GHz"
        )
    elif scenario.nearest_bs is not None:
        notes.append(f"nearest_bs: only a user's {scenario.nearest_bs} strongest stations serve it")

    network = assemble(scenario, streams, stations, users, paths)
    if network.channel is not None:
        notes += _angle_notes(scenario, paths, several=network.channel.paths is not None)
    if alone := network.n_ue - len(np.unique(network.links[:, 0])):
        notes.append(f"{alone} of {network.n_ue} users have no link")
    return network


def limited_reach(scenario: Scenario, bs_chains: int, notes: list[str]) -> Scenario:
    """`bs_chains` counts those in reach of each user, summed over the users."""
    if scenario.nearest_bs is not None or bs_chains * scenario.ue_chains <= LARGE_LINKS:
        return scenario
    notes.append(f"the network is large, so nearest_bs was set to {AUTO_NEAREST_BS}")
    return replace(scenario, nearest_bs=AUTO_NEAREST_BS)


def _angle_notes(scenario: Scenario, paths: Paths | None, several: bool) -> list[str]:
    notes, panels = [], scenario.has_panels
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
