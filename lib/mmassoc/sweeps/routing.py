"""Who gets each varied name: the source of the networks, `solve`, or the user's own schemes."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from mmassoc.checks import InputError, check_choice
from mmassoc.networks.network import Network
from mmassoc.schemes import Scheme
from mmassoc.schemes.options import OPTIONS
from mmassoc.schemes.table import takers
from mmassoc.sweeps import sources

# Studies had these names before `solve` did, so the user's own code keeps them.
LATER_OPTIONS = ("margin_db", "slots", "allowed")


class Routes(NamedTuple):
    """The varied names that each receiver gets. A name may go to several."""

    source: list[str]
    solve: list[str]
    schemes: list[list[str]]
    withheld: list[str]  # Options that a built-in scheme could have used, but does not get.


def route(varied: Sequence[str], source: sources.Source, schemes: Collection[Scheme]) -> Routes:
    """A name goes to every receiver that has a parameter of that name, with two exceptions.

    `solve` leaves its LATER_OPTIONS to the user's code. A source with `**settings` gets Scenario's
    fields, and any name that has no other use.
    """
    of_source = sources.parameters(source)
    of_schemes = [sources.keywords(s, after=1) if callable(s) else [] for s in schemes]
    of_any_scheme = [name for names in of_schemes for name in names]
    is_open = sources.takes_any_name(source)

    routes = Routes(source=[], solve=[], schemes=[], withheld=[])
    for name in varied:
        to_source = name in of_source
        to_a_scheme = name in of_any_scheme
        to_solve = name in OPTIONS
        if name in LATER_OPTIONS:
            usable = any(scheme in takers(name) for scheme in schemes)
            to_solve = not (to_source or to_a_scheme) and (usable or not is_open)
            if usable and not to_solve:
                routes.withheld.append(name)
        if not (to_source or to_a_scheme or to_solve):
            if not is_open or not isinstance(name, str) or name in ("seed", "run"):
                _refuse(name, source, known=[*of_source, *OPTIONS, *of_any_scheme])
            to_source = True
        if to_source:
            routes.source.append(name)
        if to_solve:
            routes.solve.append(name)
    routes.schemes.extend([name for name in varied if name in names] for names in of_schemes)
    return routes


def _refuse(name: str, source: sources.Source, known: list[str]) -> None:
    advice = "A varied name must be taken by the source, by solve or by a scheme of your own"
    if isinstance(source, Network):
        advice += "; a fixed Network takes none"
    try:
        check_choice("setting", name, dict.fromkeys(known))
    except InputError as error:
        raise InputError(f"{error}. {advice}") from None
