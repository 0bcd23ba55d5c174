"""Where a sweep's tasks run: in this process, in local workers, or on Dask."""

import os
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import islice
from typing import Any

import cloudpickle
import loky
from loky import BrokenProcessPool

from mmassoc.checks import InputError, check_count
from mmassoc.sweeps.plan import Entry, Plan, Task, perform

Batches = Generator[list[Entry], None, None]
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_TASKS_PER_WORKER = 4
_DASK_TASKS = 1024  # In flight at the least, as a cluster may still be growing.
_CONNECT_TIMEOUT_S = 10


@contextmanager
def connect(
    plan: Plan, workers: int | None, scheduler: Any
) -> Iterator[Callable[[Iterator[Task]], Batches]]:
    """A function that performs tasks and yields their entries as they arrive."""
    count = loky.cpu_count() if workers is None else check_count("workers", workers, 1, 4096)
    count = min(count, plan.shape[0] * plan.shape[1])
    if scheduler is None and count == 1:
        yield lambda tasks: (perform(task) for task in tasks)
        return
    own = {name: scheme for name, scheme in plan.schemes.items() if callable(scheme)}
    for name, function in own.items():
        try:
            cloudpickle.dumps(function)
        except Exception as error:
            raise InputError(
                f"scheme {name!r} cannot be sent to other processes ({error}): use workers=1"
            ) from None
    if scheduler is None:
        # Workers outlive a sweep to spare their start-up, but could hold a stale user module.
        yield partial(_local, count, not own)
        return
    with ExitStack() as stack:
        yield partial(_dask, _client(scheduler, stack))


def _stream(
    executor: Executor, tasks: Iterator[Task], window: int, flying: dict[Future[Any], Task]
) -> Batches:
    """Keep `window` tasks in flight, so that memory does not grow with the number of runs.

    If a future raises, the unfinished tasks are left in `flying`.
    """
    while True:
        for task in islice(tasks, window - len(flying)):
            try:
                future = executor.submit(perform, task)
            except BrokenProcessPool as error:
                future = Future()
                future.set_exception(error)
            flying[future] = task
        if not flying:
            return
        done = wait(flying, return_when=FIRST_COMPLETED).done
        good = [future for future in done if future.exception() is None]
        for future in good:
            del flying[future]
        yield [entry for future in good for entry in future.result()]
        for future in done:
            future.result()


def _one_by_one(
    suspects: Iterable[Task], executor: Callable[[], Executor], death: type[Exception]
) -> Batches:
    """A worker's death is blamed on all its tasks. Run alone, only the culprit fails again."""
    for task in suspects:
        for k, scheme in task.schemes.items():
            alone = task._replace(schemes={k: scheme})
            try:
                yield executor().submit(perform, alone).result()
            except death as error:
                yield alone.failed(f"the worker died: {error}".splitlines()[0])


def _end_with_parent(parent_pid: int) -> None:
    """Runs in each worker, so that a killed sweep leaves no processes behind."""

    def watch() -> None:
        while os.getppid() == parent_pid:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _local(workers: int, reuse: bool, tasks: Iterator[Task]) -> Batches:
    def start(reuse: bool = True) -> Any:
        return loky.get_reusable_executor(
            workers,
            reuse=reuse and "auto",
            initializer=_end_with_parent,
            initargs=(os.getpid(),),
            env=_ONE_THREAD,
        )

    executor = start(reuse)
    while True:
        flying: dict[Future[Any], Task] = {}
        try:
            yield from _stream(executor, tasks, _TASKS_PER_WORKER * workers, flying)
            return
        except BrokenProcessPool:
            yield from _one_by_one(flying.values(), start, BrokenProcessPool)
            executor = start()
        except BaseException:
            executor.shutdown(kill_workers=True)
            raise


def _client(scheduler: Any, stack: ExitStack) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('scheduler needs Dask: pip install "distributed>=2025.1"') from None
    if isinstance(scheduler, Client):
        return scheduler
    try:
        client = Client(scheduler, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, TypeError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler!r}: {error}") from None
    return stack.enter_context(client)


def _dask(client: Any, tasks: Iterator[Task]) -> Batches:
    """Dask itself reruns a dead worker's tasks, and gives up on one that keeps killing them."""
    from distributed import KilledWorker

    executor = client.get_executor(pure=False)
    window = max(_DASK_TASKS, _TASKS_PER_WORKER * sum(client.nthreads().values()))
    flying: dict[Future[Any], Task] = {}
    suspects: list[Task] = []
    try:
        while True:
            try:
                yield from _stream(executor, tasks, window, flying)
                break
            except KilledWorker:
                done = [future for future in flying if future.done()]
                suspects += [flying.pop(f) for f in done if isinstance(f.exception(), KilledWorker)]
        yield from _one_by_one(suspects, lambda: executor, KilledWorker)
    finally:
        executor.shutdown(wait=False)
