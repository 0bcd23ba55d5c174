"""What a sweep has to compute, and one unit of that work."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np

from mmassoc import drop
from mmassoc.arrays import Mask
from mmassoc.checks import InputError, check_choice, check_count
from mmassoc.network import evaluate, sinr_totals
from mmassoc.scenario import FIELDS, Scenario
from mmassoc.schemes import OPTIONS, Options, Scheme, checked_options, scheme_name, solve
from mmassoc.sweeps.identity import ALGORITHMS

MAX_ROWS = 20_000_000


class Setting(NamedTuple):
    scenario: Scenario
    options: Options

    def values(self) -> dict[str, Any]:
        return vars(self.scenario) | vars(self.options)


class Entry(NamedTuple):
    """One row of the table: its place, and its measured values or its `error`."""

    setting: int
    run: int
    scheme: int
    values: dict[str, Any]


class Task(NamedTuple):
    """One drop, and the schemes still to be run on it by their place in the plan."""

    place: int
    setting: Setting
    seed: int
    run: int
    schemes: dict[int, Scheme]
    interference: bool
    algorithms: str

    def failed(self, error: str) -> list[Entry]:
        return [Entry(self.place, self.run, k, {"error": error}) for k in self.schemes]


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


class Plan:
    """The checked arguments of `sweep`."""

    def __init__(
        self,
        scenario: Scenario,
        vary: Mapping[str, Iterable[Any]],
        schemes: Any,
        runs: int,
        seed: int,
        interference: bool,
        options: dict[str, Any],
    ) -> None:
        if not isinstance(scenario, Scenario):
            raise InputError(f"scenario must be a Scenario, got {type(scenario).__name__}")
        if not isinstance(vary, Mapping):
            raise InputError(f"vary must be a mapping like {{'r_max_gbps': [1, 2]}}, got {vary!r}")
        self.varied = [check_choice("setting", name, FIELDS + OPTIONS) for name in vary]
        self.schemes, self.interference = _named(schemes), bool(interference)
        self.seed = int(drop.Streams(seed).seed)
        grid = [_listed(name, values) for name, values in vary.items()]
        self.shape = math.prod(map(len, grid)), check_count("runs", runs, 1), len(self.schemes)
        check_count("settings × runs × schemes", math.prod(self.shape), high=MAX_ROWS)

        def setting(values: tuple[Any, ...]) -> Setting:
            changes = dict(zip(self.varied, values, strict=True))
            fields = {name: changes.pop(name) for name in self.varied if name in FIELDS}
            return Setting(replace(scenario, **fields), checked_options(options | changes))

        self.settings = list(map(setting, itertools.product(*grid)))
        if len(set(self.settings)) < len(self.settings):
            raise InputError(f"the values of {', '.join(self.varied)} give one setting twice")
        for each in self.settings:
            drop.check_size(each.scenario)

    def tasks(self, missing: Mask) -> Iterator[Task]:
        """Run by run, so that an unfinished sweep has covered all settings evenly."""
        schemes = list(self.schemes.values())
        for run in range(self.shape[1]):
            for k, setting in enumerate(self.settings):
                if due := {int(s): schemes[s] for s in np.flatnonzero(missing[k, run])}:
                    yield Task(k, setting, self.seed, run, due, self.interference, ALGORITHMS)


def perform(task: Task) -> list[Entry]:
    """Draw the drop and run the schemes. One that fails costs only its own row."""
    if task.algorithms != ALGORITHMS:
        raise InputError(
            f"a worker has algorithms version {ALGORITHMS} and the caller {task.algorithms}: "
            "install the same mmassoc and solvers everywhere, then restart Python"
        )
    try:
        network = task.setting.scenario.draw(task.seed, task.run)
    except Exception as error:
        return task.failed(f"{type(error).__name__}: {error}")
    entries = []
    for k, scheme in task.schemes.items():
        try:
            result = solve(network, scheme, **asdict(task.setting.options))
            values = result.summary()
            if task.interference:
                values |= sinr_totals(evaluate(network, result))
        except Exception as error:
            values = {"error": f"{type(error).__name__}: {error}"}
        entries.append(Entry(task.place, task.run, k, values))
    return entries
