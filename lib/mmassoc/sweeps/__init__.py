"""Monte Carlo: every scheme on the same drops. See docs/sweeps.md."""

import warnings
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from mmassoc.scenario import Scenario
from mmassoc.schemes import PAPER_SCHEMES, Scheme
from mmassoc.sweeps import pools
from mmassoc.sweeps.plan import Plan
from mmassoc.sweeps.store import Store
from mmassoc.sweeps.table import Results, describe_failures


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Iterable[Any]] | None = None,
    schemes: Iterable[Scheme] | Mapping[str, Scheme] = PAPER_SCHEMES,
    runs: int = 30,
    seed: int = 0,
    workers: int | None = None,
    store: str | PathLike[str] | None = None,
    *,
    interference: bool = False,
    scheduler: Any = None,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """A table with a row for each setting, run and scheme.

    vary: Scenario fields or `solve` options, each with its values; all combinations are run.
    schemes: names and functions, or a mapping from your own labels to those.
    workers: processes on this machine; all cores by default. Results do not depend on it.
    store: an SQLite file that keeps finished runs, so that a second call computes the rest.
    interference: also report satisfied users and sum rate under SINR.
    scheduler: a Dask client or scheduler address, to use in place of local workers.
    options: passed to `solve`.
    """
    plan = Plan(scenario, {} if vary is None else vary, schemes, runs, seed, interference, options)
    results = Results(plan)
    with ExitStack() as stack:
        pool = stack.enter_context(pools.connect(plan, workers, scheduler))
        kept = None if store is None else stack.enter_context(closing(Store(store, plan)))
        for entry in kept.finished() if kept else ():
            results.put(entry)
        missing = results.missing()
        total = int(np.count_nonzero(missing.any(axis=2)))
        hidden: dict[str, Any] = {} if progress else {"disable": True}  # Else TQDM_DISABLE decides.
        bar = stack.enter_context(tqdm(total=total, unit="drop", leave=False, delay=1, **hidden))
        for entries in stack.enter_context(closing(pool(plan.tasks(missing)))):
            if kept:
                kept.add(entries)
            for entry in entries:
                results.put(entry)
            bar.update(len({(entry.setting, entry.run) for entry in entries}))
    table = results.table()
    if message := describe_failures(table):
        warnings.warn(f"{message}. Their rows hold NaN and the error.", RuntimeWarning, 2)
    return table
