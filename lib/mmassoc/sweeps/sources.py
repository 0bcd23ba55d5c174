"""Where a sweep's networks come from, and which varied names a user's function takes."""

import inspect
from collections.abc import Callable, Collection
from dataclasses import fields, replace
from functools import partial
from typing import Any

from mmassoc.checks import InputError
from mmassoc.networks.network import Network
from mmassoc.scenario import Scenario, drop
from mmassoc.scenario.settings import FIELDS
from mmassoc.sweeps.identity import fingerprint

Source = Scenario | Network | Callable[..., Network]
_Parameter = inspect.Parameter


def _parameters(function: Any) -> dict[str, _Parameter]:
    try:
        return dict(inspect.signature(function).parameters)
    except (TypeError, ValueError):  # Some compiled functions have no signature.
        return {}


def keywords(function: Any, after: int) -> list[str]:
    """The names that a function takes after its first arguments, less those a `partial` fixes."""
    bound = function.keywords if isinstance(function, partial) else ()
    return [
        name
        for name, each in list(_parameters(function).items())[after:]
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY) and name not in bound
    ]


def _by_keyword(function: Any) -> bool:
    return {"seed", "run"} <= set(keywords(function, 0))


def names_taken(source: Source, unclaimed: Collection[str]) -> list[str]:
    """What may be varied in the source. `**settings` takes Scenario's fields and `unclaimed`."""
    if isinstance(source, Scenario):
        return [field.name for field in fields(source) if field.init]
    if isinstance(source, Network):
        return []
    if not callable(source) or source is Scenario:
        raise InputError(
            "scenario must be a Scenario(...), a Network, or a function (seed, run) that returns "
            f"a Network; got {type(source).__name__}"
        )
    names = keywords(source, 0 if _by_keyword(source) else 2)
    if any(each.kind is each.VAR_KEYWORD for each in _parameters(source).values()):
        names += [*FIELDS, *unclaimed]
    return [name for name in names if name not in ("seed", "run")]


def with_values(source: Source, values: dict[str, Any]) -> Source:
    """The source at one setting, checked as far as it can be without drawing."""
    if isinstance(source, Network):
        return source
    if isinstance(source, Scenario):
        changed = replace(source, **values) if values else source
        drop.check_size(changed)
        return changed
    try:
        if _parameters(source) or inspect.isfunction(source):
            _call(inspect.signature(source).bind, _by_keyword(source), 0, 0, values)
    except TypeError as error:
        raise InputError(
            f"{label(source)} must take (seed, run), and further arguments that are varied "
            f"or have defaults: {error}"
        ) from None
    return partial(source, **values)


def _call(function: Any, by_keyword: bool, seed: int, run: int, values: dict[str, Any]) -> Any:
    return function(seed=seed, run=run, **values) if by_keyword else function(seed, run, **values)


def draw(source: Source, seed: int, run: int) -> Network:
    if isinstance(source, Network):
        return source
    if isinstance(source, Scenario):
        network = source.draw(seed, run)
    else:
        network = _call(source, _by_keyword(source), seed, run, {})
    if not isinstance(network, Network):
        raise InputError(f"the source returned {type(network).__name__}, not a Network")
    return network


def is_own(source: Source) -> bool:
    """Whether drawing runs the user's code."""
    return type(source) not in (Scenario, Network)


def label(source: Source) -> str:
    """How a store names a source that is not a plain Scenario."""
    if isinstance(source, Network):
        return f"{source!r} {fingerprint(source)}"
    function = getattr(source, "func", source)  # Looks through functools.partial.
    return getattr(function, "__name__", type(function).__name__)
