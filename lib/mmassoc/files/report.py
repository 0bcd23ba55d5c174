"""Results as CSV, under the user's own names."""

from typing import Any

import numpy as np
import pandas as pd

from mmassoc.arrays import rank_in_run
from mmassoc.files.disk import PathName, atomic
from mmassoc.network import Association, Network, step_of_user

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


def per_user(network: Network, result: Association) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "user": network.ue_names,
            "demand_gbps": network.demand_gbps,
            "rate_gbps": result.rate_gbps,
            "satisfied": result.satisfied,
            "chains": np.bincount(result.links[:, 0], minlength=network.n_ue),
            "step": step_of_user(result),
        }
    )
    if network.ue_xyz_m is not None:
        table[["x_m", "y_m"]] = network.ue_xyz_m[:, :2]
    return table


def per_link(network: Network, result: Association) -> pd.DataFrame:
    user, ue_chain, bs_chain = result.links.T
    order = np.argsort(network.bs_of_chain, kind="stable")
    within_station = rank_in_run(network.bs_of_chain[order])[order.argsort()]
    return pd.DataFrame(
        {
            "user": [network.ue_names[u] for u in user],
            "station": [network.bs_names[b] for b in network.bs_of_chain[bs_chain]],
            "ue_chain": ue_chain,
            "station_chain": within_station[bs_chain],
            "bs_chain": bs_chain,
            "step": result.step,
            "rate_gbps": result.link_rate_gbps,
        }
    )
