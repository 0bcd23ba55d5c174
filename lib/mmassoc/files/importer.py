"""`read_network`: the user's files, completed from a scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from mmassoc import drop
from mmassoc.arrays import Floats, Ints
from mmassoc.checks import InputError
from mmassoc.files import dense, nodes, overruled
from mmassoc.files.grids import Source
from mmassoc.files.links import Paths, nodes_in, read_paths
from mmassoc.files.nodes import Nodes
from mmassoc.files.tables import KINDS, Reading, Table
from mmassoc.network import Network, check_link_count
from mmassoc.scenario import Scenario

LARGE_LINKS = 1_000_000
AUTO_NEAREST_BS = 7


def read_network(
    stations: Source | None = None,
    users: Source | None = None,
    links: Source | None = None,
    *,
    scenario: Scenario | None = None,
    seed: int = 0,
    bbox: Sequence[float] | None = None,
    columns: Mapping[str, str] | None = None,
    sheets: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Network:
    """A network from tables (CSV, TSV, xlsx or DataFrame), or from `links` as .npz or .mat.

    What they do not give comes from `scenario` and `seed`, and `Network.notes` says what that was.
    bbox: (west, south, east, north), in the tables' degrees or metres.
    columns: headers by role, as in {"users.demand_mbps": "Need"}; "" leaves a role unread.
    sheets: as in {"users": "Sheet2"}.  encoding, decimal: for files that do not show theirs.
    """
    scenario, streams = scenario or Scenario(), drop.Streams(seed)
    reading = Reading(columns or {}, sheets or {}, encoding, decimal)
    notes, sources = reading.notes, dict(zip(KINDS, (stations, users, links), strict=True))
    if path := dense.path_of(links):
        if any(given is not None for given in (stations, users, bbox)):
            raise InputError(f"{path} holds a whole network: give no stations, users or bbox")
        return dense.read_dense(path, scenario, streams)
    tables = {k: Table(source, k, reading) for k, source in sources.items() if source is not None}
    for key in *reading.columns, *reading.sheets:
        if (kind := key.partition(".")[0]) not in tables:
            raise InputError(f"a column or sheet is named for {kind}, but there is no such table")

    def side(kind: str, count: int) -> Nodes:
        if kind in tables:
            return Nodes.from_table(tables[kind], notes)
        if "links" in tables:
            return nodes_in(tables["links"], kind, notes)
        return Nodes.numbered(kind, count)

    bs, ue = side("stations", scenario.n_bs), side("users", scenario.n_ue)
    if bbox is not None:
        nodes.cut((bs, ue), bbox, notes)
    nodes.project((bs, ue), notes)
    paths = read_paths(tables["links"], bs, ue, notes) if "links" in tables else None
    network = _complete(bs, ue, paths, scenario, streams, notes)
    for table in tables.values():
        table.note_unused()
    notes += overruled.notes(scenario, _given(bs, ue, paths))
    if not tables:
        notes = ["no files were given, so all is drawn", *(n for n in notes if "nearest_bs" in n)]
    return replace(network, notes=tuple(notes))


def _given(bs: Nodes, ue: Nodes, paths: Paths | None) -> dict[str, bool]:
    return {
        "stations": bs.table is not None or paths is not None,
        "users": ue.table is not None or paths is not None,
        "chains": bs.gives_all("chains"),
        "demands": ue.gives_all("demand"),
        "links": paths is not None,
        "angles": paths is not None and paths.aoa_deg is not None and paths.aod_deg is not None,
        "capacities": paths is not None and not paths.is_gain,
    }


def _complete(
    bs: Nodes,
    ue: Nodes,
    paths: Paths | None,
    scenario: Scenario,
    streams: drop.Streams,
    notes: list[str],
) -> Network:
    if paths is None:
        nodes.place(bs, ue, scenario, streams, notes)
    bs_xyz_m, ue_xyz_m = (nodes.xyz_m(end, scenario, paths is None, notes) for end in (bs, ue))
    chains = nodes.chains(bs, scenario, notes)
    demand_gbps = nodes.demands_gbps(ue, scenario, streams, notes)

    bs_chains = chains.sum() * len(ue.names) if paths is None else chains[paths.pairs.bs].sum()
    nearest_bs = scenario.nearest_bs
    if nearest_bs is None and bs_chains * scenario.ue_chains > LARGE_LINKS:
        nearest_bs = AUTO_NEAREST_BS
        notes.append(f"the network is large, so nearest_bs was set to {nearest_bs}")
    if paths is None:
        assert ue_xyz_m is not None and bs_xyz_m is not None  # Placed above.
        paths = _drawn_paths(ue_xyz_m, bs_xyz_m, chains, nearest_bs, scenario, streams, notes)
    elif nearest_bs is not None:
        paths = paths.strongest(nearest_bs)
        notes.append(f"nearest_bs keeps the {nearest_bs} strongest stations of each user")

    links, pair = drop.chain_links(paths.pairs, scenario.ue_chains, chains)
    channel = None
    if paths.is_gain:
        aoa_deg, aod_deg = _angles_deg(paths, ue_xyz_m, bs_xyz_m, scenario, streams, notes)
        channel = drop.link_channel(
            scenario, pair, chains[paths.pairs.bs], paths.strength, aoa_deg, aod_deg, streams
        )
    if alone := len(ue.names) - len(np.unique(paths.pairs.ue)):
        notes.append(f"{alone} of {len(ue.names)} users have no link")
    return Network(
        links,
        paths.strength[pair] if channel is None else channel.capacity_gbps(),
        demand_gbps,
        np.repeat(np.arange(len(chains)), chains),
        scenario.ue_chains,
        channel=channel,
        ue_names=tuple(ue.names),
        bs_names=tuple(bs.names),
        ue_xyz_m=ue_xyz_m,
        bs_xyz_m=bs_xyz_m,
    )


def _drawn_paths(
    ue_xyz_m: Floats,
    bs_xyz_m: Floats,
    chains: Ints,
    nearest_bs: int | None,
    scenario: Scenario,
    streams: drop.Streams,
    notes: list[str],
) -> Paths:
    in_range = min(nearest_bs or len(chains), len(chains))
    check_link_count(len(ue_xyz_m) * in_range * int(chains.min()) * scenario.ue_chains)
    pairs = drop.pairs_in_range(ue_xyz_m, bs_xyz_m, nearest_bs)
    notes.append(
        f"path gains: drawn from TR 38.901 {scenario.path_loss} at {scenario.carrier_ghz:g} GHz"
    )
    return Paths(pairs, drop.path_gain_db(scenario, pairs, ue_xyz_m, bs_xyz_m, streams), True)


def _angles_deg(
    paths: Paths,
    ue_xyz_m: Floats | None,
    bs_xyz_m: Floats | None,
    scenario: Scenario,
    streams: drop.Streams,
    notes: list[str],
) -> list[Floats | None]:
    """The given angles, or else geometric ones, or else None to have them drawn per link."""
    angles = [paths.aoa_deg, paths.aod_deg]
    lacking = [k for k in (0, 1) if angles[k] is None]
    if lacking:
        which = " and ".join(("arrival", "departure")[k] for k in lacking)
        notes.append(f"angles of {which}: drawn ({scenario.angles})")
    if lacking and scenario.angles == "geometric":
        if ue_xyz_m is None or bs_xyz_m is None:
            raise InputError("angles=geometric needs the positions of stations and users")
        straight = drop.geometric_angles_deg(paths.pairs, ue_xyz_m, bs_xyz_m, streams)
        angles = [straight[k] if k in lacking else angles[k] for k in (0, 1)]
    if scenario.sigma_aoa_deg or scenario.sigma_aod_deg:
        notes.append(
            f"beam errors: drawn with sigma_aoa_deg={scenario.sigma_aoa_deg:g} and "
            f"sigma_aod_deg={scenario.sigma_aod_deg:g}"
        )
    return angles
