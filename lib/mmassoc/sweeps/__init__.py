"""Monte Carlo: every scheme on the same drops."""

import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, closing
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from mmassoc.networks.network import Network
from mmassoc.results.tidy import describe_failures
from mmassoc.schemes import PAPER_SCHEMES, Scheme
from mmassoc.sweeps import pools
from mmassoc.sweeps.plan import Plan
from mmassoc.sweeps.recheck import recheck as recheck_store
from mmassoc.sweeps.sources import Source
from mmassoc.sweeps.store import Store
from mmassoc.sweeps.table import Results
from mmassoc.sweeps.task import Measures


def sweep(
    scenario: Source,
    vary: Mapping[str, Iterable[Any]] | None = None,
    schemes: Iterable[Scheme] | Mapping[str, Scheme] = PAPER_SCHEMES,
    runs: int = 30,
    seed: int = 0,
    workers: int | None = None,
    store: str | PathLike[str] | None = None,
    *,
    interference: bool | str = False,
    metrics: Mapping[str, Callable[[Network, Any], Any]] | None = None,
    timed: bool = False,
    recheck: bool = True,
    scheduler: Any = None,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Run every scheme on the same random drops, at every combination of some settings.

    The notes of the networks are printed once, to stderr.

    Args:
        scenario: A Scenario, a fixed Network, or a function `(seed, run, **settings)` that returns
            a Network.
        vary: Names with their values. A name goes to the source, to the options of `solve` and
            to your own schemes, wherever it is a field or an argument.
        schemes: Names and functions, or a mapping from your own labels to those.
        runs: The number of drops at each setting.
        seed: The seed of all drops.
        workers: The number of processes, by default one for each core. Results do not depend on it.
        store: An SQLite file that keeps finished runs, so that a second call computes the rest.
        interference: True, "precoded" or "other-stations" adds the columns satisfied_sinr and
            sum_rate_sinr_gbps, as `evaluate` gives them.
        metrics: A column for each function (network, result), which gives a number or an array.
            It gets the result of `solve`, so for SINR it must call `evaluate`.
        timed: Whether to add `seconds`, the wall time of each solve.
        recheck: On resuming, repeat two stored rows of each series that runs your own code, and
            start afresh if they differ. Pass False if that code is random or stops on the clock.
        scheduler: A Dask client or a scheduler's address, to use in place of local workers.
        progress: Whether to show a progress bar.
        **options: The options of `solve`.

    Returns:
        A table with a row for each setting, run and scheme.

    Example:
        >>> table = mmassoc.sweep(mmassoc.Scenario(), {"n_ue": [5, 10]}, "greedy", 3, workers=1)
        >>> table[["n_ue", "run"]].values.tolist()
        [[5, 0], [5, 1], [5, 2], [10, 0], [10, 1], [10, 2]]
    """
    measures = Measures(interference, {} if metrics is None else metrics, timed)
    plan = Plan(scenario, {} if vary is None else vary, schemes, runs, seed, measures, options)
    for message in plan.idle_options():
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    results = Results(plan)
    try:
        with ExitStack() as stack:
            pool = stack.enter_context(pools.connect(plan, workers, scheduler))
            kept = (
                None if store is None else stack.enter_context(closing(Store(store, plan, recheck)))
            )
            if kept and recheck:
                recheck_store(plan, kept, pool)
            _fill(results, plan, pool, kept, progress)
    except pools.LostScheduler:
        where = "this error's `table`" if store is None else f"{store}; call again to go on"
        error = pools.LostScheduler(
            f"the Dask scheduler is lost. Finished rows are kept in {where}"
        )
        error.table = results.table().query("status != 'missing'")
        raise error from None
    table = results.table()
    for note in sorted(results.notes.values()):
        print(f"note: {note}", file=sys.stderr)
    if message := describe_failures(table):
        warnings.warn(f"{message}. Their rows hold NaN and the error.", RuntimeWarning, 2)
    return table


def _fill(results: Results, plan: Plan, pool: pools.Pool, kept: Store | None, show: bool) -> None:
    for entry in kept.finished() if kept else ():
        results.put(entry)
    missing = results.missing()
    total = int(np.count_nonzero(missing.any(axis=2)))
    hidden: dict[str, Any] = {} if show else {"disable": True}  # Else TQDM_DISABLE decides.
    with (
        tqdm(total=total, unit="drop", leave=False, delay=1, **hidden) as bar,
        closing(pool(plan.tasks(missing))) as batches,
    ):
        for entries in batches:
            if kept:
                kept.add(entries)
            for entry in entries:
                results.put(entry)
            bar.update(len({(entry.setting, entry.run) for entry in entries}))
