"""Where a sweep's tasks run: in this process, in local workers, or on Dask."""

import multiprocessing
import os
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial
from typing import Any

import loky
from loky import BrokenProcessPool

from mmassoc.checks import check_count
from mmassoc.sweeps import cluster
from mmassoc.sweeps.dispatch import TASKS_PER_WORKER, Batches, Dispatcher, on_worker
from mmassoc.sweeps.identity import ALGORITHMS
from mmassoc.sweeps.shipping import Answer, pack_modules
from mmassoc.sweeps.study import Study
from mmassoc.sweeps.task import Task, perform

Pool = Callable[[Iterator[Task]], Batches]  # Performs tasks, and yields entries as they arrive.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_MOST_WORKERS = 4096


@contextmanager
def connect(study: Study, workers: int | None, scheduler: Any) -> Iterator[Pool]:
    if workers is None:
        workers = loky.cpu_count()
    workers = check_count("workers", workers, 1, _MOST_WORKERS)
    workers = min(workers, len(study.settings) * study.runs)

    if scheduler is not None:
        modules = pack_modules(study.own_code())
        with cluster.client_of(scheduler) as client:
            yield partial(cluster.run, client, Dispatcher(), modules)
    elif workers == 1:
        yield _run_here
    elif multiprocessing.current_process().daemon:
        message = "a multiprocessing.Pool's process cannot start workers: sweep runs as workers=1"
        warnings.warn(message, RuntimeWarning, stacklevel=4)
        yield _run_here
    else:
        own_code = study.own_code()
        modules = pack_modules(own_code)
        # Workers outlive a sweep to spare their start-up, but could hold a stale user module.
        _executor(workers, reuse=False if own_code else "auto")
        yield partial(_run_on_local_workers, workers, Dispatcher(), modules)


def _run_here(tasks: Iterator[Task]) -> Batches:
    for task in tasks:
        yield perform(task)


def _run_on_local_workers(
    workers: int, dispatcher: Dispatcher, modules: bytes, tasks: Iterator[Task]
) -> Batches:
    def submit(executor: Any, packed_task: bytes) -> Future[Answer]:
        try:
            return executor.submit(on_worker, ALGORITHMS, packed_task, modules)
        except BrokenProcessPool as error:  # This task joins the others of the dead worker.
            future: Future[Answer] = Future()
            future.set_exception(error)
            return future

    def submit_alone(packed_task: bytes) -> Future[Answer]:
        return submit(_executor(workers=1), packed_task)  # Each death would restart all workers.

    window = TASKS_PER_WORKER * workers
    while True:
        executor = _executor(workers)
        try:
            yield from dispatcher.stream(partial(submit, executor), tasks, window)
            return
        except BrokenProcessPool:
            suspects = list(dispatcher.in_flight.values())
            dispatcher.in_flight.clear()
            yield from dispatcher.one_by_one(submit_alone, suspects, BrokenProcessPool)
        except BaseException:
            executor.shutdown(kill_workers=True)
            raise


def _executor(workers: int, reuse: bool | str = "auto") -> Any:
    """The running workers, or new ones if those are broken or were started otherwise."""
    return loky.get_reusable_executor(
        workers, initializer=_end_with_parent, initargs=(os.getpid(),), env=_ONE_THREAD, reuse=reuse
    )


def _end_with_parent(parent_pid: int) -> None:
    """Runs in each worker, so that a killed sweep leaves no processes behind."""

    def watch() -> None:
        while os.getppid() == parent_pid:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
