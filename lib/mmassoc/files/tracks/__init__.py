"""`read_tracks`: a network for each step in time, on one consistent channel."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mmassoc.checks import InputError, check_choice, check_number
from mmassoc.files import area, nodes, overruled, plausibility
from mmassoc.files.importer import limited_reach
from mmassoc.files.nodes import Nodes
from mmassoc.files.positions import WGS84, Positions, checked_crs
from mmassoc.files.tables.grids import Source
from mmassoc.files.tables.layout import Reading
from mmassoc.files.tables.table import Table
from mmassoc.files.tracks import formats, tabular
from mmassoc.files.tracks.steps import Step, Tracks, steps
from mmassoc.files.vocabulary import STATIONS, TRACKS
from mmassoc.networks.limits import check_size
from mmassoc.networks.network import Identities, Network
from mmassoc.scenario import Scenario, drop
from mmassoc.scenario.assembly import assemble
from mmassoc.scenario.parts import Stations, Users
from mmassoc.scenario.streams import Streams
from mmassoc.support.arrays import Floats


def read_tracks(
    tracks: Source,
    stations: Source | None,
    scenario: Scenario | None = None,
    seed: int = 0,
    run: int = 0,
    step_s: float = 1.0,
    *,
    max_gap_s: float = 60.0,
    bbox: Sequence[float] | None = None,
    crs: Any = None,
    merge_sites: bool = False,
    columns: Mapping[str, str | int] | None = None,
    sheets: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Iterator[tuple[float, Network]]:
    """Follow users who move, and yield a network for each step in time.

    The channel is spatially consistent, and its angles are geometric. A user is present from
    its first point to its last, on straight lines between them. Steps with no user are skipped.

    Args:
        tracks: A table with time, user and position; SUMO's FCD as XML, gzipped XML or CSV; an
            ns-2 movement file; or GPX. FCD is read as it is needed, so it may be of any length.
        stations: A table of stations, as for `read_network`. None gives the scenario's layout.
        scenario: The radio, and the settings for whatever is drawn.
        seed, run: As in `Scenario.draw`.
        step_s: The time between steps.
        max_gap_s: A user is absent between two of its points that are further apart in time.
        bbox: The area whose stations are kept, as for `read_network`.
        crs: The coordinate system of x and y, in the tracks and in the stations.
        merge_sites, columns, sheets, encoding, decimal: As for `read_network`. The roles of the
            tracks are named as in {"tracks.time_s": "Clock"}.

    Returns:
        An iterator of (time in seconds, network). Dates count from the first one.

    Example:
        >>> import pandas as pd
        >>> stations = pd.DataFrame({"x_m": [0, 150], "y_m": [0, 0]})
        >>> walk = pd.DataFrame({"time_s": [0, 2], "user": "ada", "x_m": [40, 43], "y_m": 20})
        >>> [(t, float(n.ue_xyz_m[0, 0])) for t, n in mmassoc.read_tracks(walk, stations)]
        [(0.0, 40.0), (1.0, 41.5), (2.0, 43.0)]
    """
    given = scenario or Scenario()
    step_s, max_gap_s = (
        check_number("step_s", step_s, 1e-3),
        check_number("max_gap_s", max_gap_s, 0),
    )
    streams, crs = Streams(seed, run, consistent=True), None if crs is None else checked_crs(crs)
    reading = Reading(columns or {}, sheets or {}, encoding, decimal)
    named = {key.partition(".")[0] for key in (*reading.columns, *reading.sheets)}
    for kind in named:
        check_choice("table", kind, ["tracks", *["stations"] * (stations is not None)])
    bs, notes = _station_nodes(stations, given, reading, bbox, crs, merge_sites), reading.notes

    found, to_metres = None if "tracks" in named else formats.read(tracks, notes), None
    ue = Nodes.numbered("users", 0)
    if found is None:
        ue = tabular.points_of(Table(tracks, TRACKS, reading), crs)
    metres_crs = area.project((bs, ue), None, notes)
    if bs.positions is None and metres_crs:
        raise InputError("tracks in degrees or on a map need a table of stations there too")
    if found is None:
        found = tabular.tracks_of(ue, given, streams, max_gap_s)
    else:
        to_metres = _projection(found, crs, metres_crs)
    nodes.place(bs, Nodes("users", [], xy=np.zeros((1, 2))), given, streams, notes)
    sites = nodes.as_stations(bs, given, True, notes)
    for table in filter(None, (bs.table, ue.table)):
        table.note_unused()
    settled = overruled.settled_by(bs, ue, None, False) | {"users": True}
    notes += overruled.notes(given, settled)
    notes.append(
        f"path gains: drawn from TR 38.901 {given.path_loss} at {given.carrier_ghz:g} GHz, "
        "spatially consistent and with geometric angles"
    )
    radio = replace(given, spatial_consistency=True, angles="geometric")
    build = partial(_network, radio, streams, sites, to_metres, metres_crs, notes)
    return ((step.time_s, build(step)) for step in steps(found, step_s, max_gap_s))


def _station_nodes(
    source: Source | None,
    scenario: Scenario,
    reading: Reading,
    bbox: Sequence[float] | None,
    crs: Any,
    merge_sites: bool,
) -> Nodes:
    if source is None:
        if bbox is not None:
            raise InputError("bbox needs a table of stations")
        check_size(0, scenario.n_bs * scenario.bs_chains, 0)
        return Nodes.numbered("stations", scenario.n_bs)
    box = None if bbox is None else area.Box(bbox, crs)
    table = Table(source, STATIONS, reading, box)
    if box:
        box.report("stations", len(table), table.total, reading.notes)
    return Nodes.from_table(table, crs, False, merge_sites)


def _projection(
    found: Tracks, crs: Any, metres_crs: str | None
) -> Callable[[Floats], Floats] | None:
    """From the tracks' own coordinates to the stations' metres."""
    own = WGS84 if found.in_degrees else crs
    if (own is None) != (metres_crs is None):
        kinds = ["x and y in metres", "places on Earth"][:: 1 if own is None else -1]
        raise InputError(
            f"{found.label} has {kinds[0]}, but the stations have {kinds[1]}: give both the same "
            "kind of position, or name the system of x and y with --crs (EPSG:4326 for degrees)"
        )
    if own is None:
        return None
    import pyproj

    to_metres = pyproj.Proj(metres_crs)

    def project(xy: Floats) -> Floats:
        xy_m = np.column_stack(to_metres(*Positions(xy, own, ("x", "y")).lon_lat().T.tolist()))
        if not (np.hypot(*xy_m.T) <= area.MAX_REACH_M).all():
            raise InputError(
                f"{found.label} has a point over {area.MAX_REACH_M / 1e3:g} km from the stations: "
                "check that both are in the same area and coordinate system"
            )
        return xy_m

    return project


def _network(
    scenario: Scenario,
    streams: Streams,
    stations: Stations,
    to_metres: Callable[[Floats], Floats] | None,
    crs: str | None,
    notes: list[str],
    step: Step,
) -> Network:
    notes = list(notes)
    height_m, demand_gbps, azimuth_deg, priority = step.details.T
    xy_m = to_metres(step.xy) if to_metres else step.xy
    drawn_gbps = drop.demands_gbps(scenario, streams.user_keys(step.names), streams)
    users = Users(
        np.column_stack([xy_m, np.where(np.isnan(height_m), scenario.ue_height_m, height_m)]),
        np.where(np.isnan(demand_gbps), drawn_gbps, demand_gbps),
        Identities(step.names),
        azimuth_deg,
        None if np.isnan(priority).any() else priority.astype(np.int64),
    )
    plausibility.judge_reach(stations, users, notes)
    scenario = limited_reach(scenario, int(stations.chains.sum()) * len(step.names), notes)
    return replace(assemble(scenario, streams, stations, users), notes=tuple(notes), crs=crs)
