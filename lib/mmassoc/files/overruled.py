"""Settings that have no effect, because the user's files already settle the matter."""

from collections.abc import Mapping

from mmassoc.files.nodes import Nodes
from mmassoc.scenario import Scenario
from mmassoc.scenario.parts import Paths

_SETTLES = {
    "users": "n_ue",
    "stations": "n_bs bs_xy_m",
    "demands": "r_min_gbps r_max_gbps",
    "chains": "bs_chains",
    "links": "carrier_ghz path_loss los shadowing min_distance_m spacing_m",
    "angles": "angles",
    "capacities": "bs_antennas ue_antennas sigma_aoa_deg sigma_aod_deg tx_power_dbm angles "
    "noise_dbm_per_hz bandwidth_mhz power_split noise_figure_db antenna bs_sectors "
    "max_bits_per_hz extra_loss_db_per_km bs_rows ue_rows downtilt_deg",
    "tilts": "downtilt_deg",
    "azimuths": "bs_sectors",
    "powers": "tx_power_dbm",
    "arrays": "ue_chains nearest_bs bs_height_m ue_height_m",
}
EVERYTHING = dict.fromkeys(_SETTLES, True)


def _in_every_row(nodes: Nodes, role: str) -> bool:
    """Unlike `gives_all`, this does not count as reading the column."""
    table = nodes.table
    return table is not None and any(all(table.column(k)) for k in table.places(role)[:1])


def settled_by(bs: Nodes, ue: Nodes, paths: Paths | None, sampled: bool) -> dict[str, bool]:
    """What these inputs give. Users that are `sampled` from a file still follow n_ue."""
    powers = bs.table is not None and any("dbm" in h.lower() for h in bs.table.headers)
    return {
        "stations": bs.table is not None or paths is not None,
        "users": (ue.table is not None or paths is not None) and not sampled,
        "chains": bs.gives_all("chains"),
        "powers": powers and bs.gives_all("tx_power"),
        "tilts": _in_every_row(bs, "tilt"),
        "azimuths": _in_every_row(bs, "azimuth"),
        "demands": ue.gives_all("demand"),
        "links": paths is not None,
        "angles": paths is not None and paths.aoa_deg is not None and paths.aod_deg is not None,
        "capacities": paths is not None and not paths.is_gain,
    }


def notes(scenario: Scenario, given: Mapping[str, bool]) -> list[str]:
    """A note that names the changed settings among those that the `given` things overrule."""
    settled = {name for what in given if given[what] for name in _SETTLES[what].split()}
    usual = vars(Scenario())
    idle = [n for n, value in vars(scenario).items() if n in settled and value != usual[n]]
    overruled = f"the files overrule these settings: {', '.join(idle)}"
    return [overruled] * bool(idle) + scenario.idle_notes()
