"""Results as tables and CSV, under the user's own names."""

from typing import Any

import numpy as np
import pandas as pd

from mmassoc.files.disk import PathName, atomic
from mmassoc.networks.network import Network
from mmassoc.results.association import Association, step_of_user
from mmassoc.results.evaluation import evaluate
from mmassoc.results.timetable import Schedule
from mmassoc.support.arrays import Floats, Ints, rank_in_run

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _as_text(cell: Any) -> Any:
    """Spreadsheets run a cell that starts like a formula, unless an apostrophe comes first."""
    starts_formula = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{cell}" if starts_formula else cell


def write_csv(table: pd.DataFrame, path: PathName) -> None:
    table = table.rename(columns=_as_text)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(_as_text)
    with atomic(path) as draft:
        table.to_csv(draft, index=False, float_format="%.10g", lineterminator="\n")


def lon_lat(network: Network, xyz_m: Floats | None) -> list[list[float]]:
    """Longitude and latitude of these positions, to a centimetre; none if they are not known."""
    if network.crs is None or xyz_m is None:
        return []
    import pyproj

    degrees = pyproj.Proj(network.crs)(xyz_m[:, 0].tolist(), xyz_m[:, 1].tolist(), inverse=True)
    return np.column_stack(degrees).round(7).tolist()


def per_user(network: Network, result: Association | Schedule) -> pd.DataFrame:
    """A row per user: user (its name), demand_gbps, rate_gbps and satisfied.

    An Association adds chains, and step (0 if unserved). Where they are known, so do priority,
    x_m and y_m, and latitude and longitude.
    """
    table = pd.DataFrame(
        {
            "user": network.ue_names,
            "demand_gbps": network.demand_gbps,
            "rate_gbps": result.rate_gbps,
            "satisfied": result.satisfied,
        }
    )
    if isinstance(result, Association):
        table["chains"] = np.bincount(result.links[:, 0], minlength=network.n_ue)
        table["step"] = step_of_user(result)
    if network.ue_xyz_m is not None:
        table[["x_m", "y_m"]] = network.ue_xyz_m[:, :2]
    if degrees := lon_lat(network, network.ue_xyz_m):
        table[["latitude", "longitude"]] = np.array(degrees)[:, ::-1]
    if network.priority is not None:
        table["priority"] = network.priority
    return table


def per_link(network: Network, result: Association | Schedule) -> pd.DataFrame:
    """A row per link: user, station, ue_chain, station_chain, bs_chain, step and rate_gbps.

    bs_chain counts across the network. A Schedule gives a row per slot and link, with slot and
    share in place of step; the rate is then that while the slot lasts.
    """
    if isinstance(result, Association):
        return _links(network, result.links).assign(
            step=result.step, rate_gbps=result.link_rate_gbps
        )
    no_links = np.zeros((0, 3), np.int64)
    slots = [evaluate(network, links, result.interference) for links in result.slots or (no_links,)]
    slot = np.repeat(np.arange(len(slots)), [len(each.links) for each in slots])
    table = _links(network, np.concatenate([each.links for each in slots]))
    table.insert(0, "slot", slot)
    table.insert(1, "share", result.shares[slot])
    return table.assign(rate_gbps=np.concatenate([each.link_rate_gbps for each in slots]))


def _links(network: Network, links: Ints) -> pd.DataFrame:
    user, ue_chain, bs_chain = links.T
    order = np.argsort(network.bs_of_chain, kind="stable")
    within_station = rank_in_run(network.bs_of_chain[order])[order.argsort()]
    return pd.DataFrame(
        {
            "user": [network.ue_names[u] for u in user],
            "station": [network.bs_names[b] for b in network.bs_of_chain[bs_chain]],
            "ue_chain": ue_chain,
            "station_chain": within_station[bs_chain],
            "bs_chain": bs_chain,
        }
    )
