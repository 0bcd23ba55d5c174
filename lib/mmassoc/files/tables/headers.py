"""What a column header means: its role, and its unit."""

import math
import re
import unicodedata
from functools import cache
from typing import Any, NamedTuple

from mmassoc.checks import InputError

# Each unit's size in the role's own unit, which comes first.
_LENGTH = dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0)
_LENGTH |= {"km": 1e3, "ft": 0.3048, "feet": 0.3048}
_DEGREES = dict.fromkeys(("deg", "degree", "degrees"), 1.0)
_ANGLE = _DEGREES | dict.fromkeys(("rad", "radian", "radians"), 180 / math.pi)
_RATE = {
    prefix + unit: size
    for prefix, size in (("g", 1.0), ("m", 1e-3), ("k", 1e-6), ("", 1e-9))
    for unit in ("bps", "bs", "bit", "bits", "bitss", "bitps", "bitpersecond", "bitspersecond")
    if prefix or unit != "bs"
}
_PLACE = _DEGREES | {"wgs84": 1.0, "dd": 1.0}

_STATION = "bs station basestation site cell gnb ap tx transmitter accesspoint antenna tower"
_USER = "ue user terminal device client rx receiver"
_OWN_WORDS = {"stations": _STATION, "users": _USER, "links": "link", "arrays": _USER}


class Role(NamedTuple):
    """`spellings` are groups, best first. A header with a word of `hints` may be meant as this."""

    spellings: tuple[str, ...]
    units: dict[str, float]
    hints: str = ""


def _names(nouns: str) -> tuple[str, ...]:
    """The first few words are sure to mean the node; the later ones, such as `cell`, may not."""
    words = nouns.split()
    return tuple(
        " ".join(word + end for word in group for end in ends)
        for group in (words[:3], words[3:])
        for ends in (("", "id", "name"), ("index", "idx", "no", "number", "label"))
    )


def _axis(a: str) -> Role:
    other = {"x": "easting east", "y": "northing north", "z": "height antennaheight h heightagl"}[a]
    usual = f"{a} {a}pos pos{a} position{a} {a}position {a}coord coord{a} {a}coordinate {other}"
    return Role((usual,), _LENGTH, "height" if a == "z" else a)


_NODE = {
    "x": _axis("x"),
    "y": _axis("y"),
    "height": _axis("z"),
    "latitude": Role(("latitude lat",), _PLACE, "latitude"),
    "longitude": Role(("longitude lon lng long",), _PLACE, "longitude"),
}
_CHAINS = Role(
    (" ".join(n + c for n in ("", "n", "num", "numberof") for c in ("chains", "rfchains", "rf")),),
    {},
    "chain chains",
)
_DEMAND = Role(
    (
        "demand demands requirement raterequirement requiredrate ratedemand datarate rate r "
        "dataraterequirement requireddatarate targetrate minrate throughput",
    ),
    _RATE,
    "demand demands requirement rate gbps mbps kbps bps",
)
_CAPACITY = Role(("capacity capacities cap c rate datarate throughput",), _RATE)
ROLES = {
    "stations": {"name": Role((*_names(_STATION), "name", "id", "label"), {}), "chains": _CHAINS}
    | _NODE,
    "users": {"name": Role((*_names(_USER), "name", "id", "label"), {}), "demand": _DEMAND} | _NODE,
    "links": {
        "station": Role(_names(_STATION), {}),
        "user": Role(_names(_USER), {}),
        "path_gain": Role(("pathgain gain channelgain pg",), {"db": 1.0}),
        "path_loss": Role(("pathloss loss pl attenuation",), {"db": 1.0}),
        "capacity": _CAPACITY,
        "aoa": Role(("aoa angleofarrival arrivalangle aoaazimuth azimuthaoa",), _ANGLE, "aoa"),
        "aod": Role(("aod angleofdeparture departureangle aodazimuth azimuthaod",), _ANGLE, "aod"),
    },
    "arrays": {
        "capacity": _CAPACITY,
        "demand": _DEMAND,
        "bs_of_chain": Role(("bsofchain stationofchain",), {}),
    },
}


class Meaning(NamedTuple):
    role: str
    rank: int  # Of two headers with one role, the lower rank wins.
    unit: float | None  # The size of the stated unit, if there is one.


def words(header: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", header))
    return re.findall(r"[^\W_]+", spaced.replace("°", " deg").lower())


def squash(header: str) -> str:
    """The header without case, spaces or punctuation: `Demand (Mbit/s)` is `demandmbits`."""
    return "".join(words(header))


@cache
def _meanings(kind: str) -> dict[str, Meaning]:
    known: dict[str, Meaning] = {}
    for owner in "", *_OWN_WORDS[kind].split():
        for name, role in ROLES[kind].items():
            units = {"": None} | {p + u: size for u, size in role.units.items() for p in ("", "in")}
            for rank, group in enumerate(role.spellings):
                for spelling in group.split():
                    for unit, size in units.items():
                        known.setdefault(owner + spelling + unit, Meaning(name, rank, size))
    return known


def meaning(kind: str, header: str) -> Meaning | None:
    return _meanings(kind).get(squash(header))


def refuse_bytes(where: str, text: str) -> None:
    """MB/s is usually megabytes and sometimes a slip for megabits: a factor of eight."""
    if match := re.search(r"[kKMG]B(ps|/s)", text):
        raise InputError(f"{where}: {match[0]} may mean bytes. Give bits, written as Mbps or Gbps")


def resembles(kind: str, role: str, header: str) -> bool:
    return bool(set(words(header)) & set(ROLES[kind][role].hints.split()))


def unit_in(kind: str, role: str, header: str) -> float | None:
    """The unit at the end of a header that we do not otherwise know."""
    units, parts = ROLES[kind][role].units, words(header)
    endings = ("".join(parts[k:]) for k in range(len(parts)))
    return next((units[ending] for ending in endings if ending in units), None)


def in_own_unit(value: Any, size: float) -> Any:
    """Dividing by 1000 turns 620 Mbps into exactly 0.62 Gbps; multiplying by 0.001 need not."""
    return value / round(1 / size) if size < 0.01 else value * size
