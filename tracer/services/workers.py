"""Processes for batches of work: this one alone, several on this computer, or a Dask cluster."""

import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from tracer.errors import InputError, TracerError

BATCHES_PER_WORKER = 2  # one in hand and one waiting, so that no worker idles
SCHEDULER_WAIT = 10  # s
RETRIES = 2  # of a batch whose worker on a cluster died


@contextmanager
def started_workers(count: int, scheduler: str | None) -> Iterator[tuple[Executor | None, int]]:
    """An executor, None for this process alone, and how many batches to keep in flight."""
    if scheduler:
        with _cluster(scheduler) as started:
            yield started
    elif count > 1:
        from concurrent.futures import ProcessPoolExecutor
        from multiprocessing import get_context

        with ProcessPoolExecutor(count, get_context("spawn"), _follow_parent) as pool:
            yield pool, BATCHES_PER_WORKER * count
    else:
        yield None, 0


@contextmanager
def _cluster(scheduler: str) -> Iterator[tuple[Executor, int]]:
    try:
        from distributed import Client

        client = Client(scheduler, timeout=SCHEDULER_WAIT, set_as_default=False)
    except ImportError:
        raise InputError('--scheduler needs an extra: pip install ".[cluster]".') from None
    except (OSError, ValueError, RuntimeError) as error:
        raise TracerError(
            f"The Dask scheduler at {scheduler} cannot be reached ({error}). Check its address."
        ) from error
    with client:
        threads = max(sum(client.nthreads().values()), 1)
        yield client.get_executor(pure=False, retries=RETRIES), BATCHES_PER_WORKER * threads


def _follow_parent() -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive one that is killed."""
    from multiprocessing import parent_process

    def wait() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()
