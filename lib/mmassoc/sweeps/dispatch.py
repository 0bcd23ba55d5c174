"""Sending tasks to workers and taking their answers in, for local workers and for Dask alike."""

import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait

import cloudpickle

from mmassoc.checks import InputError
from mmassoc.sweeps.shipping import Answer
from mmassoc.sweeps.task import Entry, Task

Batches = Generator[list[Entry], None, None]
Submit = Callable[[bytes], Future[Answer]]  # Starts a packed task on a worker.
TASKS_PER_WORKER = 4
_BYTES_IN_FLIGHT = 500e6


def on_worker(algorithms: str, packed_task: bytes, packed_modules: bytes) -> Answer:
    """What a worker runs. It imports inside, so that a missing or other mmassoc gets a message."""
    from mmassoc.checks import InputError
    from mmassoc.sweeps import identity, shipping

    if algorithms != identity.ALGORITHMS:
        raise InputError(
            f"a worker has algorithms version {identity.ALGORITHMS} and the caller {algorithms}: "
            "install the same mmassoc and solvers everywhere, then restart Python"
        )
    return shipping.unpack_and_perform(packed_task, packed_modules)


class Dispatcher:
    """Keeps track of the tasks in flight, and passes each of the workers' warnings on once."""

    def __init__(self) -> None:
        self.in_flight: dict[Future[Answer], Task] = {}
        self._warned: set[str] = set()

    def stream(self, submit: Submit, tasks: Iterator[Task], window: int) -> Batches:
        """Keep up to `window` tasks in flight, so that memory does not grow with the runs.

        If a task raises, the unfinished tasks are left in `in_flight`.
        """
        while True:
            while len(self.in_flight) < window and (task := next(tasks, None)):
                packed = cloudpickle.dumps(task)
                window = min(window, 2 + int(_BYTES_IN_FLIGHT / len(packed)))
                self.in_flight[submit(packed)] = task
            if not self.in_flight:
                return
            done = wait(self.in_flight, return_when=FIRST_COMPLETED).done
            broken = {future for future in done if future.cancelled() or future.exception()}
            entries = []
            for future in done - broken:
                del self.in_flight[future]
                entries += self._entries(future)
            yield entries  # These are kept before a broken task raises.
            for future in broken:
                self._entries(future)

    def one_by_one(self, submit: Submit, tasks: Iterable[Task], death: type[Exception]) -> Batches:
        """A worker's death is blamed on all its tasks. Run alone, only the culprit fails again."""
        for task in tasks:
            for number, scheme in task.schemes.items():
                alone = task._replace(schemes={number: scheme})
                try:
                    yield self._entries(submit(cloudpickle.dumps(alone)))
                except death as error:
                    yield alone.failed(f"the worker died: {error}".splitlines()[0])

    def _entries(self, future: Future[Answer]) -> list[Entry]:
        try:
            answer = future.result()
        except ModuleNotFoundError as error:
            raise InputError(
                f"a worker cannot import module {error.name or str(error)!r}: install it on every "
                "worker, or put its folder on their PYTHONPATH"
            ) from None
        for message in answer.warnings:
            if message not in self._warned:
                self._warned.add(message)
                warnings.warn(message, RuntimeWarning, stacklevel=6)  # The caller of `sweep`.
        return answer.entries
