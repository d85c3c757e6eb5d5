"""Sharing long work among the processor's cores."""

import multiprocessing
import os
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")

WORTH_SECONDS = 3.0
"""A new process takes about a second to load SciPy, so shorter work is done without any."""
_MOST_WORKERS = 8
_THREAD_COUNTS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


def results_of(
    jobs: Sequence[Callable[[], T]], lost: Callable[[int], T], *, share: bool = True
) -> Iterator[T]:
    """In order. `lost` gives what stands for a job that ends its process, as for want of memory."""
    done, start = 0, time.monotonic()
    while done < len(jobs):
        each = (time.monotonic() - start) / max(done - 1, 1)
        workers = min(_cores(), _MOST_WORKERS, len(jobs) - done)
        if share and workers > 1 and done > 1 and each * (len(jobs) - done) > WORTH_SECONDS:
            yield from _shared(jobs, done, workers, lost)
            return
        yield jobs[done]()
        done += 1
        start = time.monotonic() if done == 1 else start  # the first also loads libraries


def _shared(
    jobs: Sequence[Callable[[], T]], done: int, workers: int, lost: Callable[[int], T]
) -> Iterator[T]:
    while done < len(jobs):
        try:
            with _pool(workers) as pool:
                for future in [pool.submit(job) for job in jobs[done:]]:
                    yield future.result()
                    done += 1
        except BrokenExecutor:
            if workers == 1:  # alone, so that it was this job's doing
                yield lost(done)
                done += 1
            workers = 1


@contextmanager
def _pool(workers: int) -> Iterator[ProcessPoolExecutor]:
    """Spawned, as on Windows. Each keeps to one core, and leaves Ctrl+C to this process."""
    unset = [name for name in _THREAD_COUNTS if name not in os.environ]
    os.environ.update(dict.fromkeys(unset, "1"))
    deaf = signal.signal, (signal.SIGINT, signal.SIG_IGN)
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), *deaf)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
        for name in unset:
            del os.environ[name]


def _cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1
