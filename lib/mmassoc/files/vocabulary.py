"""What the columns of stations, users and links are called, and their units."""

import math

from mmassoc.files.tables.headers import Role, Vocabulary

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
_LAT, _LON = "latitude lat", "longitude lon lng long"
DEGREE_PARTS = {
    "minutes": "min mins minute minutes mn m",
    "seconds": "sec secs second seconds sc s",
    "side": "ns ew dir direction hem hemi hemisphere ref",
}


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


def _degrees(name: str, spelled: str) -> dict[str, Role]:
    whole = Role((spelled,), _PLACE, name, (spelled, "deg degree degrees dg d"))
    parts = {
        f"{name}_{part}": Role(
            (" ".join(a + b for a in spelled.split() for b in ends.split()),), needs=(spelled, ends)
        )
        for part, ends in DEGREE_PARTS.items()
    }
    return parts | {name: whole}


_NODE = {
    "x": _axis("x"),
    "y": _axis("y"),
    "height": _axis("z"),
    **_degrees("latitude", _LAT),
    **_degrees("longitude", _LON),
    "lat_lon": Role(("latlon latlng latlong latitudelongitude",)),
    "lon_lat": Role(("lonlat lnglat longlat longitudelatitude",)),
    "point": Role(
        (
            "wkt geometry geom thegeom shape point geopoint geopoint2d location geolocation "
            "position coordinates coordinate coords gps georeference",
        )
    ),
    "azimuth": Role(("azimuth azimut", "bearing az heading orientation"), _ANGLE),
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
_DB = {"db": 1.0}
_SECONDS = dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0)
_SECONDS |= {"ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "minutes": 60.0, "h": 3600.0}
_TIMES = "time timestamp timestep datetime"
_TIME = Role((f"{_TIMES} timesteptime simtime t",), _SECONDS, needs=(_TIMES,))
MOVERS = "vehicle person node track trip trajectory agent pedestrian car"

STATIONS = Vocabulary(
    "stations",
    _STATION,
    {"name": Role((*_names(_STATION), "name", "id", "label")), "chains": _CHAINS}
    | {"tilt": Role(("downtilt", "tilt mechanicaltilt mechtilt"), _DEGREES)}
    | {"tx_power": Role(("txpower transmitpower", "power"), {"dbm": 1.0})}
    | _NODE,
)
USERS = Vocabulary(
    "users",
    _USER,
    {"name": Role((*_names(_USER), "name", "id", "label")), "demand": _DEMAND}
    | {"priority": Role(("priority",)), "time": _TIME}
    | _NODE,
)
TRACKS = Vocabulary(
    "tracks",
    f"{_USER} {MOVERS}",
    {
        **USERS.roles,
        "name": Role((*_names(_USER)[:2], "id", *_names(MOVERS), "name", *_names(_USER)[2:])),
    },
)
LINKS = Vocabulary(
    "links",
    "link",
    {
        "station": Role(_names(_STATION)),
        "user": Role(_names(_USER)),
        "path_gain": Role(("pathgain gain channelgain pg",), _DB),
        "path_loss": Role(("pathloss loss pl attenuation",), _DB),
        "linear_gain": Role(("lineargain",), needs=("gain", "linear lin")),
        "capacity": _CAPACITY,
        "aoa": Role(
            ("aoa angleofarrival arrivalangle aoaazimuth azimuthaoa aoaaz",), _ANGLE, "aoa"
        ),
        "aod": Role(
            ("aod angleofdeparture departureangle aodazimuth azimuthaod aodaz",), _ANGLE, "aod"
        ),
        "zoa": Role(("zoa zenithofarrival aoazenith zenithaoa",), _ANGLE, "zoa"),
        "zod": Role(("zod zenithofdeparture aodzenith zenithaod",), _ANGLE, "zod"),
    },
)
ARRAYS = Vocabulary(
    "arrays",
    _USER,
    {
        "capacity": _CAPACITY,
        "station_capacity": Role(("stationcapacity",), _RATE),
        "demand": _DEMAND,
        "bs_of_chain": Role(("bsofchain stationofchain",)),
    },
)
TABLES = {vocabulary.kind: vocabulary for vocabulary in (STATIONS, USERS, LINKS)}
