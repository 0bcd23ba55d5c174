"""No digest sees everything, so a resumed sweep repeats a few stored rows of the user's code."""

import itertools
import warnings
from contextlib import closing
from typing import Any

import numpy as np

from mmassoc.sweeps import sources
from mmassoc.sweeps.plan import Plan
from mmassoc.sweeps.pools import Pool
from mmassoc.sweeps.store import Store
from mmassoc.sweeps.task import CHECKSUM, Entry


def _same(old: Any, new: Any) -> bool:
    if any(isinstance(value, str | None) for value in (old, new)):
        return type(old) is type(new) and old == new
    old, new = np.ravel(old), np.ravel(new)
    return len(old) == len(new) and np.allclose(old, new, rtol=1e-9, atol=0, equal_nan=True)


def _changed(plan: Plan, old: Entry, new: Entry) -> set[int]:
    """The schemes whose stored rows this pair of rows puts in doubt."""
    names = old.values.keys() - {"seconds"}
    differing = {name for name in names if not _same(old.values[name], new.values.get(name))}
    everyone = set(range(len(plan.schemes)))
    if not differing:
        return set()
    if "error" in new.values:
        return {old.scheme}
    if CHECKSUM in differing or differing <= plan.measures.metrics.keys():
        return everyone  # It is the source or a metric, which all schemes share.
    if callable(list(plan.schemes.values())[old.scheme]):
        return {old.scheme}
    return everyone if plan.settings[old.setting].options.time_limit_s is None else set()


def recheck(plan: Plan, store: Store, pool: Pool) -> None:
    """Start afresh for each scheme of which a stored row does not come out again."""
    shared = sources.is_own(plan.source) or plan.measures.metrics
    own = [s for s, scheme in enumerate(plan.schemes.values()) if shared or callable(scheme)]
    settings = range(len(plan.settings))
    places = itertools.product(settings, own)
    stored = {entry[:3]: entry for place in places for entry in store.first_and_last(place)}
    if not stored:
        return
    due = np.zeros(plan.shape, bool)
    due[tuple(np.transpose(list(stored)))] = True
    with closing(pool(plan.tasks(due))) as batches:
        fresh = list(itertools.chain.from_iterable(batches))
    if changed := set().union(*(_changed(plan, stored[new[:3]], new) for new in fresh)):
        store.start_afresh(itertools.product(settings, sorted(changed)))
        store.add([entry for entry in fresh if entry.scheme in changed])
        names = ", ".join(name for s, name in enumerate(plan.schemes) if s in changed)
        message = (
            f"{store.path} holds results of {names} from other code: a stored row did not come out "
            "again. They are computed afresh; read_store shows both. If your code is random or "
            "stops on the clock, pass recheck=False to resume."
        )
        warnings.warn(message, RuntimeWarning, stacklevel=3)
