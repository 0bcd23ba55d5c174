"""Where a sweep's tasks run: in this process, in local workers, or on Dask."""

import multiprocessing
import os
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

import loky
from loky import BrokenProcessPool

from mmassoc.checks import InputError, check_count
from mmassoc.sweeps import shipping
from mmassoc.sweeps.plan import Plan
from mmassoc.sweeps.task import Entry, Task, perform

Batches = Generator[list[Entry], None, None]
Pool = Callable[[Iterator[Task]], Batches]
Submit = Callable[[bytes], Future[shipping.Answer]]
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_TASKS_PER_WORKER = 4
_DASK_TASKS = 1024  # In flight at the least, as a cluster may still be growing.
_BYTES_IN_FLIGHT = 500e6
_CONNECT_TIMEOUT_S = 10


class LostScheduler(InputError, ConnectionError):
    """`table` holds the rows that were finished."""

    table: Any = None


@contextmanager
def connect(plan: Plan, workers: int | None, scheduler: Any) -> Iterator[Pool]:
    """A function that performs tasks and yields their entries as they arrive."""
    count = loky.cpu_count() if workers is None else check_count("workers", workers, 1, 4096)
    count = min(count, plan.shape[0] * plan.shape[1])
    if scheduler is None and count > 1 and multiprocessing.current_process().daemon:
        message = "a multiprocessing.Pool's process cannot start workers: sweep runs as workers=1"
        warnings.warn(message, RuntimeWarning, stacklevel=5)
        count = 1
    if scheduler is None and count == 1:
        yield lambda tasks: (perform(task) for task in tasks)
        return
    own_code = plan.own_code()
    dispatcher = _Dispatcher(shipping.pack_modules(own_code))
    with ExitStack() as stack:
        if scheduler is not None:
            yield partial(_dask, _client(scheduler, stack), dispatcher)
            return
        start = partial(
            loky.get_reusable_executor,
            count,
            initializer=_end_with_parent,
            initargs=(os.getpid(),),
            env=_ONE_THREAD,
        )
        # Workers outlive a sweep to spare their start-up, but could hold a stale user module.
        start(reuse=not own_code and "auto")
        yield partial(_local, start, count, dispatcher)


class _Dispatcher:
    """Sends tasks out and takes their answers in, passing each worker's warning on once."""

    def __init__(self, modules: bytes) -> None:
        self.modules, self._warned = modules, set[str]()

    def _entries(self, future: Future[shipping.Answer]) -> list[Entry]:
        try:
            entries, messages = future.result()
        except ModuleNotFoundError as error:
            raise InputError(
                f"a worker cannot import module {error.name or str(error)!r}: install it on every "
                "worker, or put its folder on their PYTHONPATH"
            ) from None
        for message in messages:
            if message not in self._warned:
                self._warned.add(message)
                warnings.warn(message, RuntimeWarning, stacklevel=6)
        return entries

    def stream(
        self, submit: Submit, tasks: Iterator[Task], window: int, flying: dict[Future[Any], Task]
    ) -> Batches:
        """Keep `window` tasks in flight, so that memory does not grow with the number of runs.

        If a future raises, the unfinished tasks are left in `flying`.
        """
        while True:
            while len(flying) < window and (task := next(tasks, None)):
                parcel = shipping.pack(task)
                window = min(window, 2 + int(_BYTES_IN_FLIGHT / len(parcel)))
                try:
                    future = submit(parcel)
                except BrokenProcessPool as error:
                    future = Future()
                    future.set_exception(error)
                flying[future] = task
            if not flying:
                return
            done = wait(flying, return_when=FIRST_COMPLETED).done
            good = [each for each in done if not each.cancelled() and each.exception() is None]
            for future in good:
                del flying[future]
            yield [entry for future in good for entry in self._entries(future)]
            for future in done:
                self._entries(future)

    def one_by_one(self, submit: Submit, tasks: Iterable[Task], death: type[Exception]) -> Batches:
        """A worker's death is blamed on all its tasks. Run alone, only the culprit fails again."""
        for task in tasks:
            for k, scheme in task.schemes.items():
                alone = task._replace(schemes={k: scheme})
                try:
                    yield self._entries(submit(shipping.pack(alone)))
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


def _local(start: Any, workers: int, dispatcher: _Dispatcher, tasks: Iterator[Task]) -> Batches:
    def submit(executor: Any, parcel: bytes) -> Future[shipping.Answer]:
        return executor.submit(shipping.open_and_work, parcel, dispatcher.modules)

    while True:
        executor, window = start(), _TASKS_PER_WORKER * workers
        flying: dict[Future[Any], Task] = {}
        try:
            yield from dispatcher.stream(partial(submit, executor), tasks, window, flying)
            return
        except BrokenProcessPool:
            suspects = flying.values()
            yield from dispatcher.one_by_one(
                lambda p: submit(start(), p), suspects, BrokenProcessPool
            )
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

    def close() -> None:
        with suppress(OSError, TimeoutError):  # The scheduler may be gone.
            client.close(timeout=2)

    stack.callback(close)
    return client


def _dask(client: Any, dispatcher: _Dispatcher, tasks: Iterator[Task]) -> Batches:
    """Dask itself reruns a dead worker's tasks, and gives up on one that keeps killing them."""
    from distributed import KilledWorker

    executor = client.get_executor(pure=False)
    flying: dict[Future[Any], Task] = {}
    suspects: list[Task] = []
    try:
        if not (threads := sum(client.nthreads().values())):
            print("mmassoc: the Dask scheduler has no workers; waiting for one", file=sys.stderr)
        window = max(_DASK_TASKS, _TASKS_PER_WORKER * threads)
        modules = dispatcher.modules
        once = client.submit(bytes, modules) if len(modules) > 100_000 else modules
        work = shipping.by_value(shipping.open_and_work)

        def submit(parcel: bytes) -> Future[shipping.Answer]:
            return executor.submit(work, parcel, once)

        while True:
            try:
                yield from dispatcher.stream(submit, tasks, window, flying)
                break
            except KilledWorker:
                done = [future for future in flying if future.done()]
                suspects += [flying.pop(f) for f in done if isinstance(f.exception(), KilledWorker)]
        yield from dispatcher.one_by_one(submit, suspects, KilledWorker)
    except Exception as error:
        if isinstance(error, CancelledError | OSError) or client.status != "running":
            raise LostScheduler from None
        raise
    finally:
        with suppress(Exception):
            executor.shutdown(wait=False)
