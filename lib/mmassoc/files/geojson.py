"""A result as GeoJSON, for a network that was read from a place on Earth."""

import json
from typing import Any

import pandas as pd

from mmassoc.networks.network import Network
from mmassoc.results.report import lon_lat
from mmassoc.support.disk import PathName, atomic


def write_geojson(
    path: PathName, network: Network, users: pd.DataFrame, links: pd.DataFrame
) -> None:
    """Points for stations and users and a line per link, told apart by the property `kind`."""
    ue_at = dict(zip(network.ue_names, lon_lat(network, network.ue_xyz_m), strict=False))
    bs_at = dict(zip(network.bs_names, lon_lat(network, network.bs_xyz_m), strict=False))

    def feature(kind: str, shape: str, coordinates: Any, row: dict[Any, Any]) -> dict[str, Any]:
        geometry = {"type": shape, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind} | row}

    def records(table: pd.DataFrame) -> list[dict[Any, Any]]:
        return json.loads(table.to_json(orient="records"))

    features = [feature("station", "Point", at, {"station": name}) for name, at in bs_at.items()]
    for row in records(users) if ue_at else ():
        features.append(feature("user", "Point", ue_at[row["user"]], row))
    for row in records(links) if ue_at and bs_at else ():
        features.append(
            feature("link", "LineString", [bs_at[row["station"]], ue_at[row["user"]]], row)
        )
    with atomic(path) as draft:
        collection = {"type": "FeatureCollection", "features": features}
        draft.write_text(json.dumps(collection, ensure_ascii=False) + "\n", "utf-8")
