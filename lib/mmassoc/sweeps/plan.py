"""What a sweep has to compute: its arguments, checked, and cut into tasks."""

import itertools
import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mmassoc.checks import InputError, check_choice, check_count
from mmassoc.networks.network import Network, require_channel
from mmassoc.results.evaluation import checked_interference
from mmassoc.scenario import Scenario
from mmassoc.scenario.streams import Streams
from mmassoc.schemes import TAKERS, Scheme, idle_options, scheme_name
from mmassoc.schemes.options import OPTIONS, Options, checked_options
from mmassoc.support.arrays import Mask
from mmassoc.sweeps import sources
from mmassoc.sweeps.identity import ALGORITHMS
from mmassoc.sweeps.task import RESERVED, Measures, Task

MAX_ROWS = 20_000_000
# Studies may have used these names before `solve` had them, so a user's own code keeps them.
_YIELDING = ("margin_db", "slots")


class Setting(NamedTuple):
    """One combination of the varied values, and what it makes of the source and the options."""

    source: sources.Source
    options: Options
    varied: dict[str, Any]

    def values(self) -> dict[str, Any]:
        """Every setting by name; ours in their checked form."""
        fields = vars(self.source) if isinstance(self.source, Scenario) else {}
        unset = set(_YIELDING) - set(self.options.changed())
        return (
            self.varied | fields | {n: v for n, v in vars(self.options).items() if n not in unset}
        )


def as_cell(value: Any) -> Any:
    """A setting's value in a form by which a table can be grouped."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return tuple(map(as_cell, value))
    return value if isinstance(value, Hashable) else repr(value)


def _listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{name} needs a list of values, got {values!r}")
    if not (listed := list(values)):
        raise InputError(f"{name} has no values")
    return listed


def _named(schemes: Any) -> dict[str, Scheme]:
    if isinstance(schemes, str) or callable(schemes):
        schemes = [schemes]
    labelled = isinstance(schemes, Mapping)
    listed = _listed("schemes", schemes.values() if labelled else schemes)
    names = list(map(scheme_name, listed))
    named = dict(zip(map(str, schemes) if labelled else names, listed, strict=True))
    if len(named) < len(listed):
        raise InputError(f"schemes {names} repeat a name: label them, as in {{'mine': function}}")
    return named


def _checked_metrics(metrics: Any) -> dict[str, Any]:
    if not isinstance(metrics, Mapping) or not all(
        isinstance(name, str) and callable(function) for name, function in metrics.items()
    ):
        raise InputError(f"metrics must map names to functions (network, result), got {metrics!r}")
    return dict(metrics)


class Plan:
    """The checked arguments of `sweep`."""

    def __init__(
        self,
        source: sources.Source,
        vary: Mapping[str, Iterable[Any]],
        schemes: Any,
        runs: int,
        seed: int,
        measures: Measures,
        options: dict[str, Any],
    ) -> None:
        if not isinstance(vary, Mapping):
            raise InputError(f"vary must be a mapping like {{'r_max_gbps': [1, 2]}}, got {vary!r}")
        self.source, self.schemes = source, _named(schemes)
        self.seed, self.varied = int(Streams(seed).seed), list(vary)
        self.measures = Measures(
            checked_interference(measures.interference),
            _checked_metrics(measures.metrics),
            bool(measures.timed),
        )
        if self.measures.interference and isinstance(source, Network):
            require_channel(source)
        self._of_scheme = [
            sources.keywords(scheme, 1) if callable(scheme) else []
            for scheme in self.schemes.values()
        ]
        self._options = [name for name in OPTIONS if not self._yields(name)]
        self._of_source = of_source = self._check_names()
        grid = [_listed(name, values) for name, values in vary.items()]
        self.shape = math.prod(map(len, grid)), check_count("runs", runs, 1), len(self.schemes)
        check_count("settings × runs × schemes", math.prod(self.shape), high=MAX_ROWS)

        def setting(values: tuple[Any, ...]) -> Setting:
            given = dict(zip(self.varied, values, strict=True))
            return Setting(
                sources.with_values(source, {n: v for n, v in given.items() if n in of_source}),
                checked_options(options | {n: v for n, v in given.items() if n in self._options}),
                given,
            )

        self.settings = list(map(setting, itertools.product(*grid)))
        everything = (setting.values() for setting in self.settings)
        self.cells = [tuple(as_cell(values[n]) for n in self.varied) for values in everything]
        if len(set(self.cells)) < len(self.cells):
            raise InputError(f"the values of {', '.join(self.varied)} give one setting twice")

    def _has_taker(self, option: str) -> bool:
        return any(scheme in TAKERS[option] for scheme in self.schemes.values())

    def _yields(self, option: str) -> bool:
        """Whether this varied name belongs to the user's code, and not to `solve`."""
        if option not in _YIELDING or option not in self.varied:
            return False
        of_source = sources.names_taken(self.source, [] if self._has_taker(option) else [option])
        return option in itertools.chain(of_source, *self._of_scheme)

    def idle_options(self) -> list[str]:
        """A sentence for each option that is set, but reaches neither a scheme nor the source."""
        changed = dict.fromkeys(name for each in self.settings for name in each.options.changed())
        taken = {*self._of_source, *itertools.chain(*self._of_scheme)} & set(self.varied)
        idle = idle_options((name for name in changed if name not in taken), self.schemes.values())
        return idle + [
            f"{name} goes only to your own function that takes it: rename that argument if the "
            "option of solve should vary too"
            for name in _YIELDING
            if name not in self._options and self._has_taker(name)
        ]

    def _check_names(self) -> list[str]:
        """Refuse a name that nobody takes, or that a column has. Returns the source's names."""
        others = [*self._options, *itertools.chain(*self._of_scheme)]
        unclaimed = [name for name in self.varied if isinstance(name, str) and name not in others]
        of_source = sources.names_taken(self.source, unclaimed)
        for name in self.varied:
            try:
                check_choice("setting", name, dict.fromkeys([*of_source, *others]))
            except InputError as error:
                raise InputError(
                    f"{error}. A varied name must be taken by the source, by solve or by a scheme "
                    "of your own"
                    + "; a fixed Network takes none"
                    * isinstance(self.source, Network)
                ) from None
        metrics = self.measures.metrics
        for name in *self.varied, *metrics:
            taken = {*self.varied, *set(OPTIONS) - set(_YIELDING)}
            if name in RESERVED or (name in metrics and name in taken):
                raise InputError(f"the table has a column {name!r} of its own: choose another name")
        return of_source

    def own_code(self) -> dict[str, Any]:
        """The user's functions and objects, by what a message would call them."""
        own = {f"scheme {name!r}": s for name, s in self.schemes.items() if callable(s)}
        own |= {f"metric {name!r}": metric for name, metric in self.measures.metrics.items()}
        extra = [n for n in self.varied if n not in self._options and not hasattr(Scenario, n)]
        values = {f"the values of {n}": [each.varied[n] for each in self.settings] for n in extra}
        return own | values | ({"the source": self.source} if sources.is_own(self.source) else {})

    def tasks(self, missing: Mask) -> Iterator[Task]:
        """Run by run, so that an unfinished sweep has covered all settings evenly."""
        for run in np.flatnonzero(missing.any(axis=(0, 2))).tolist():
            for k, setting in enumerate(self.settings):
                if due := {
                    s: self._at(s, setting) for s in np.flatnonzero(missing[k, run]).tolist()
                }:
                    work = setting.source, setting.options, due, self.measures
                    yield Task(k, self.seed, run, *work, ALGORITHMS)

    def _at(self, s: int, setting: Setting) -> Scheme:
        scheme = list(self.schemes.values())[s]
        values = {name: v for name, v in setting.varied.items() if name in self._of_scheme[s]}
        return partial(scheme, **values) if values and callable(scheme) else scheme
