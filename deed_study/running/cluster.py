"""Runs tasks on a Dask cluster. Workers need no shared disk: outcomes come back to be written here."""

import contextlib
import sys
from collections.abc import Iterator, Sequence
from typing import Any

from deed_core.errors import InputError
from deed_study.running.processes import PROCESS_DIED, Finished, packed, run_packed
from deed_study.running.run import Task


@contextlib.contextmanager
def connected(cluster: Any) -> Iterator[Any]:
    """A client for a scheduler's address or a cluster object. The caller's own client stays open."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a cluster needs Dask: pip install "deed-bench[dask]"') from None
    if isinstance(cluster, Client):
        yield cluster
        return
    try:
        client = Client(cluster, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {cluster}: {error}") from None
    with client:
        yield client


def on_cluster(tasks: Sequence[Task], client: Any) -> Finished:
    """Dask itself runs again what a lost worker held."""
    from distributed import KilledWorker, as_completed

    def submit(index: int) -> Any:
        return client.submit(run_packed, packed(tasks[index]), pure=False, priority=-index)

    if not client.nthreads():
        print("the cluster has no workers yet; waiting for one", file=sys.stderr)
    pending = {submit(index): index for index in range(len(tasks))}
    suspects = []
    try:
        for future in as_completed(pending, loop=client.loop):
            index = pending.pop(future)
            try:
                yield index, future.result()
            except KilledWorker:
                suspects.append(index)
            future.release()
        # Dask blames every task that a dying worker held, so each is tried alone before it counts as crashed.
        for index in suspects:
            try:
                yield index, submit(index).result()
            except KilledWorker:
                yield index, PROCESS_DIED
    finally:
        for future in pending:
            future.release()
