"""Where the rows of a table stand, in each of the forms that site lists use."""

import re
from contextlib import suppress
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from mmassoc.checks import InputError
from mmassoc.files.tables import geo, headers, numerals
from mmassoc.files.tables.table import Table
from mmassoc.files.vocabulary import DEGREE_PARTS
from mmassoc.support.arrays import Floats

WGS84 = "EPSG:4326"
_SIDES = {"longitude": "EW", "latitude": "NS"}
_WKT = re.compile(r"(?:SRID=(\d+);)?\s*((?:MULTI)?(?:POINT|LINESTRING|POLYGON)\b.*)", re.I | re.S)
_LABELLED = re.compile(r"""["'](lat|lon|lng)\w*["']\s*:\s*["']?([-+.\deE]+)""", re.I)
_PAIR_PARTED_BY = (r"\s*;\s*", r"\s*,\s+", r"\s*[,/]\s*", r"\s+", r"(?<=[NSEW])[\s,]+")


class Positions(NamedTuple):
    """`xy` is in the units of `crs`, east first; with no `crs`, in metres. NaN is no position."""

    xy: Floats
    crs: Any
    roles: tuple[str, str]
    notes: tuple[str, ...] = ()
    unit_guessed: bool = False

    def lon_lat(self) -> Floats:
        if self.crs == WGS84:
            return self.xy
        return np.column_stack(_to_wgs84(self.crs).transform(*self.xy.T.tolist()))


def checked_crs(crs: Any) -> Any:
    import pyproj

    try:
        known = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(f"unknown crs {crs!r}: give a code such as EPSG:2263") from None
    if not (known.is_projected or known.is_geographic):
        raise InputError(f"crs {known.name!r} is neither a map projection nor degrees")
    return known


@cache
def _to_wgs84(crs: Any) -> Any:
    import pyproj

    return pyproj.Transformer.from_crs(crs, WGS84, always_xy=True)


def like_degrees(xy: Floats) -> bool:
    return not (np.abs(xy) > (360, 90)).any()


def read_positions(table: Table, crs: Any, lenient: bool = False) -> Positions | None:
    """A map's geometry; else latitude and longitude; else x and y; else both in one cell."""
    chosen = {role for role, (name, _) in table.named.items() if name}
    if table.grid.is_geo and chosen.isdisjoint(("x", "latitude")):
        table.adopt("point", 0)
        return _from_wkt(table, crs, lenient)
    if chosen.isdisjoint(("point", "lat_lon", "lon_lat")):
        if table.has("latitude") or table.has("longitude"):
            xy = np.column_stack([_degrees(table, role, lenient) for role in _SIDES])
            return Positions(xy, _datum(crs), ("longitude", "latitude"))
        if table.has("x") or table.has("y"):
            return _from_xy(table, crs, lenient)
    return _from_one_cell(table, crs, lenient)


def _datum(crs: Any) -> Any:
    return crs if crs is not None and crs.is_geographic else WGS84


def _degrees(table: Table, role: str, lenient: bool) -> Floats:
    """Decimal or sexagesimal, with minutes, seconds and the side in columns of their own or not."""
    parse = partial(numerals.parse_degrees, sides=_SIDES[role])
    value = table.numbers(role, blanks=True, lenient=lenient, otherwise=parse)
    after = table.places(role)[0] + 1
    for part, words in DEGREE_PARTS.items():  # Bare `min` and `sec` belong to the column before.
        bare = after < len(table.headers) and headers.squash(table.headers[after]) in words.split()
        if bare and not table.places(f"{role}_{part}"):
            table.adopt(f"{role}_{part}", after)
        after += bare
    size, whole = np.abs(value), not (value % 1 > 0).any()
    for part, per_degree in ("minutes", 60), ("seconds", 3600):
        if whole and table.has(own := f"{role}_{part}"):
            count = np.abs(table.numbers(own, blanks=True, lenient=lenient))
            table.refuse(own, (count > 60) & (not lenient), f"is not 0 to 60 {part}")
            size = size + (np.nan_to_num(count) if part == "seconds" else count) / per_degree
    negative = np.signbit(value)
    for place in table.places(own := f"{role}_side")[:1]:
        side = np.array([cell[:1].upper() for cell in table.column(place)])
        known = np.isin(side, ["", *_SIDES[role]])
        if whole or known.all():
            table.refuse(own, ~known & (not lenient), f"is not {' or '.join(_SIDES[role])}")
            table.header(own)  # Marks it as used.
            negative, size = negative | (side == _SIDES[role][1]), np.where(known, size, np.nan)
    return np.where(negative, -size, size)


def _from_xy(table: Table, crs: Any, lenient: bool) -> Positions:
    stated = [table.unit(role) for role in "xy"]
    if crs is not None and crs.is_geographic and any(stated):
        raise InputError(f"{table.label} has x and y as lengths, but crs {crs.name!r} is degrees")
    crs_m = crs.axis_info[0].unit_conversion_factor if crs is not None and crs.is_projected else 1
    columns = []
    for role, unit_m in zip("xy", stated, strict=True):
        # A header's "ft" is the system's own foot, whichever of the two that is.
        own_m = unit_m if unit_m and abs(unit_m / crs_m - 1) < 1e-4 else crs_m
        columns.append(table.numbers(role, blanks=True, lenient=lenient, unit=crs_m) / own_m)
    guessed = crs is None and not all(stated)
    return Positions(np.column_stack(columns), crs, ("x", "y"), unit_guessed=guessed)


def _from_one_cell(table: Table, crs: Any, lenient: bool) -> Positions | None:
    """Going by content, since a `location` may as well be an address."""
    named = [(k, role) for role in ("lat_lon", "lon_lat", "point") for k in table.places(role)]
    named.sort(key=lambda entry: entry[1] not in table.named)
    anywhere = [] if "point" in table.named else [(k, "") for k in range(len(table.headers))]
    for place, role in named + anywhere:
        sample = [cell for cell in table.column(place)[:200] if cell][:20]
        if any(map(_WKT.match, sample)):
            table.adopt("point", place)
            return _from_wkt(table, crs, lenient)
        if role and (role in table.named or any(_pair(cell, True) for cell in sample)):
            table.adopt(role, place)
            return _from_pairs(table, role, crs, lenient)
    return None


def _from_wkt(table: Table, crs: Any, lenient: bool) -> Positions:
    shapely = geo.library("shapely", f"{table.label}, with its geometry as WKT,")
    cells = table.text("point")
    found = [_WKT.match(cell) for cell in cells]
    shapes = shapely.from_wkt([match[2] if match else None for match in found], on_invalid="ignore")
    point = shapely.get_num_coordinates(shapes) == 1
    empty = shapely.is_empty(shapes) | np.array([not cell for cell in cells], bool)
    rule = "is not one point. For lines or areas, give their centroids"
    table.refuse("point", ~point & ~empty & (not lenient), rule)
    xyz = np.full((len(cells), 3), np.nan)
    xyz[point] = shapely.get_coordinates(shapes[point], include_z=True)
    notes = ["the points' z is not used, as it seldom is the height above ground"]
    notes *= bool(np.nan_to_num(xyz[:, 2]).any())
    srids = {match[1] for match in found if match and match[1]}
    if len(srids) > 1:
        raise InputError(f"{table.label} mixes the coordinate systems {sorted(srids)}")
    own = checked_crs(int(srids.pop())) if srids else table.grid.crs
    xy = xyz[:, :2]
    # GeoJSON is degrees by definition, and files that break that rule still say so.
    if own is None or (crs is not None and own.is_geographic and not like_degrees(xy)):
        own = crs
    if own is None and like_degrees(xy):
        own, notes = WGS84, [*notes, "the points were read as longitude, then latitude"]
    return Positions(xy, own, ("point", "point"), tuple(notes), own is None)


def _pair(cell: str, latitude_first: bool) -> tuple[float, float] | None:
    """Two coordinates, east first. Labels, or letters for the sides, overrule the order."""
    labelled = {name.lower() == "lat": value for name, value in _LABELLED.findall(cell)}
    if len(labelled) == 2:
        with suppress(ValueError):
            return float(labelled[False]), float(labelled[True])
    for parting in _PAIR_PARTED_BY:
        if len(halves := re.split(parting, cell.strip("()[] "))) == 2:
            for east, north in (halves[::-1], halves)[:: 1 if latitude_first else -1]:
                with suppress(ValueError):
                    return numerals.parse_degrees(east, "EW"), numerals.parse_degrees(north, "NS")
    return None


def _from_pairs(table: Table, role: str, crs: Any, lenient: bool) -> Positions:
    cells = table.text(role)
    listed = any(cell.startswith("[") for cell in cells)  # As GeoJSON has them.
    projected = crs is not None and crs.is_projected and role == "point"
    latitude_first = role == "lat_lon" or (role == "point" and not listed and not projected)
    pairs = [_pair(cell, latitude_first) for cell in cells]
    wrong = np.array(
        [bool(cell) and not pair for cell, pair in zip(cells, pairs, strict=True)], bool
    )
    table.refuse(role, wrong & (not lenient), "is not two coordinates")
    xy = np.array([pair or (np.nan, np.nan) for pair in pairs]).reshape(-1, 2)
    if all(_LABELLED.search(cell) for cell in cells if cell):
        return Positions(xy, _datum(crs), (role, role))
    if projected:
        return Positions(xy, crs, (role, role), (f"{table.header(role)!r} was read as x, then y",))
    order, other = ("latitude", "lon_lat") if latitude_first else ("longitude", "lat_lon")
    note = (
        f"{table.header(role)!r} was read with the {order} first; if it is the other way round, "
        f"give {table.vocabulary.flag(other, table.header(role))}"
    )
    return Positions(xy, _datum(crs), (role, role), (note,) * (role == "point"))
