"""Spread independent jobs over the cores."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from offline_tool.errors import D2DError

Job = TypeVar("Job")
Result = TypeVar("Result")

_START_UP_S = 1.0
"""About what a worker takes to import SciPy. One is started for each such amount of work left."""
_TRIAL_S = 0.2
"""Jobs first run in this process for this long. Longer predicts better, and delays the workers."""
_CHUNK_S = 0.1
"""The work sent to a worker at once. More saves messages, but makes the progress bar jump."""
_SHORTEST_JOB_S = 1e-4
"""A job counts as at least this long, because a coarse clock may measure it as zero."""
_MAX_WORKERS_ON_WINDOWS = 61


def map_in_order(
    work: Callable[[Job], Result], jobs: Sequence[Job], workers: int | None = None
) -> Generator[Result, None, None]:
    """Yield each job's result. Without `workers`, all cores are used if there is enough to do.

    Closing the generator stops the workers.
    """
    started, done = time.monotonic(), 0
    while done < len(jobs):
        yield work(jobs[done])
        done += 1
        elapsed_s = time.monotonic() - started
        job_s, left = max(elapsed_s / done, _SHORTEST_JOB_S), len(jobs) - done
        useful_workers = int(job_s * left / _START_UP_S) if elapsed_s > _TRIAL_S else 0
        count = min(workers or min(_cores(), useful_workers), left, _MAX_WORKERS_ON_WINDOWS)
        if count > 1:
            chunk = max(min(int(_CHUNK_S / job_s), left // count), 1)
            yield from _map_in_pool(work, jobs[done:], count, chunk)
            return


def _map_in_pool(
    work: Callable[[Job], Result], jobs: Sequence[Job], workers: int, chunk: int
) -> Generator[Result, None, None]:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Each worker has one core.
    # Forking would copy the progress bar's locks, and Windows cannot fork.
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(workers, context, initializer=_init_worker)
    try:
        with _interrupts_ignored():
            results = pool.map(work, jobs, chunksize=chunk)
        yield from results
    except BrokenExecutor:
        raise D2DError("a worker process was killed; run again with fewer --jobs") from None
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _interrupts_ignored() -> Iterator[None]:
    """Workers started in this block ignore Ctrl-C even while they are still importing.

    Only the main thread may set a signal's handler. Workers of another thread ignore Ctrl-C
    from `_init_worker` on.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    on_interrupt = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, on_interrupt)


def _init_worker() -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    assert parent is not None

    def end_with_parent() -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


def _cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
