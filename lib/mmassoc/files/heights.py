"""Heights in a register, which may be missing, in feet, or above the sea."""

import re

import numpy as np

from mmassoc.files.tables import headers
from mmassoc.files.tables.table import Table
from mmassoc.scenario.settings import MAX_UE_HEIGHT_M, MIN_HEIGHT_M, Settings
from mmassoc.support.arrays import Floats

_MAX_HEIGHT_M, _TALL_M = 1000.0, 100.0
_LIKE_HEIGHT = re.compile(
    r"height|hght|hgt|(?<!g)ht(m|ft|agl)?$|agl(m|ft)?$|h(ö|oe|o)he|hauteur|altura|altezza|hoogte"
)


def _as_flag(table: Table, unit: str, header: str) -> str:
    return f'--column "{table.kind}.height_{unit}={header}"'


def above_ground(table: Table, height_m: Floats, usual_m: float, settings: Settings) -> Floats:
    """The heights for the path loss model. Those that registers use for "unknown" get `usual_m`."""
    if not table.has("height"):
        _offer_look_alikes(table)
        return height_m
    header = table.header("height")
    feet = f"If it is in feet, give {_as_flag(table, 'ft', header)}. " * (not table.unit("height"))
    advice = f"{feet}If it is the altitude above the sea, leave it out with "
    advice += f"--column {table.kind}.height="
    high_m = _MAX_HEIGHT_M if table.kind == "stations" else MAX_UE_HEIGHT_M[settings.path_loss]
    rule = f"is outside the range of the path loss model, up to {high_m:g} m above ground. {advice}"
    table.refuse("height", height_m > high_m, rule)
    if (tall := height_m > _TALL_M).any():
        table.notes.append(
            f"{table.label}: {header!r} puts {tall.sum()} {table.kind} up to "
            f"{height_m.max():.0f} m above the ground. {advice}"
        )
    if (low := height_m < MIN_HEIGHT_M).any():
        table.notes.append(
            f"{table.where(int(low.argmax()))}: {low.sum()} heights are 1 m or less. They were "
            f"taken for empty cells, and are {usual_m:g} m, from the scenario"
        )
    return np.where(low, usual_m, height_m)


def _offer_look_alikes(table: Table) -> None:
    for header in [] if "height" in table.named else table.headers:
        if _LIKE_HEIGHT.search(headers.squash(header)):
            table.notes.append(
                f"{table.label}: {header!r} looks like a height, but was not used. If it is in "
                f"metres above the ground, give {_as_flag(table, 'm', header)}; if in feet, "
                f"{_as_flag(table, 'ft', header)}"
            )
