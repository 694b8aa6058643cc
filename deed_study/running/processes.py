"""Runs tasks in worker processes on this machine."""

import os
import threading
import time
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from typing import Any

import cloudpickle
from loky import ProcessPoolExecutor
from loky.process_executor import TerminatedWorkerError

from deed_core.errors import InputError
from deed_study.planning.outcome import CRASHED, Outcome
from deed_study.running.run import Task, run

Finished = Generator[tuple[int, Outcome], None, None]
"""Each task's index with its outcome, as they finish."""

PROCESS_DIED = Outcome(CRASHED, error="the run ended the process that carried it out, on every try")


def in_this_process(tasks: Sequence[Task]) -> Finished:
    return ((index, run(task)) for index, task in enumerate(tasks))


def in_processes(tasks: Sequence[Task], jobs: int) -> Finished:
    """Each worker is a pool of its own, so its death falls on one run, which is tried once more."""
    waiting, retried = deque(range(len(tasks))), set()
    idle = [_worker() for _ in range(min(jobs, len(tasks)))]
    busy: dict[Any, tuple[int, Any]] = {}

    def hand_out() -> None:
        while idle and waiting:
            future = idle[-1].submit(run_packed, packed(tasks[waiting[0]]))
            busy[future] = waiting.popleft(), idle.pop()

    try:
        hand_out()
        while busy:
            future = wait(busy, return_when=FIRST_COMPLETED).done.pop()
            index, worker = busy.pop(future)
            died = isinstance(future.exception(), TerminatedWorkerError)
            idle.append(_worker() if died else worker)
            again = died and index not in retried
            if again:
                retried.add(index)
                waiting.appendleft(index)
            hand_out()
            if not again:
                yield index, PROCESS_DIED if died else future.result()
    finally:
        for worker in (*idle, *(worker for _, worker in busy.values())):
            worker.shutdown(kill_workers=True)


def packed(task: Task) -> bytes:
    """cloudpickle carries classes defined in a script or a notebook, which a worker could not import."""
    try:
        return cloudpickle.dumps(task)
    except Exception as error:
        raise InputError(f"{task.entrant.label} cannot be sent to a worker ({error}); use one job") from error


def run_packed(task: bytes) -> Outcome:
    try:
        unpacked = cloudpickle.loads(task)
    except ImportError as error:
        raise InputError(f"a worker lacks an algorithm's code ({error}); install it there") from error
    return run(unpacked)


def _worker() -> Any:
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    return ProcessPoolExecutor(1, initializer=_end_with_parent, initargs=(os.getpid(),), env=one_thread)


def _end_with_parent(parent: int) -> None:
    """A study that is killed must not leave its workers running."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":  # elsewhere an orphan keeps its parent's number
        threading.Thread(target=watch, daemon=True).start()
