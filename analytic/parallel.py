"""Many independent jobs through joblib, which is imported on use."""

import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from numbers import Integral
from typing import TypeVar

from analytic.errors import DataError
from analytic.progress import working

Job = TypeVar("Job")
Result = TypeVar("Result")


def run_jobs(
    work: Callable[[Job], Result],
    jobs: Sequence[Job],
    description: str,
    n_jobs: int | None,
    progress: bool,
) -> list[Result]:
    """The results in order. `joblib.parallel_config` chooses the back end, Dask included."""
    from joblib import Parallel, delayed

    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise DataError(f"n_jobs (--jobs) must be 1 or more, or -1 for all cores, not {n_jobs!r}.")
    if n_jobs is not None:
        n_jobs = min(n_jobs, max(len(jobs), 1))
    try:
        parallel = Parallel(n_jobs=n_jobs, return_as="generator")
    except ValueError:  # a back end that cannot hand results over one by one
        parallel = Parallel(n_jobs=n_jobs)
    results = []
    with working(description, len(jobs), progress) as advance:
        with (
            _deaf()
            if parallel.return_as == "generator" and n_jobs not in (None, 1)
            else nullcontext()
        ):
            each = parallel(delayed(_unwatched)(work, job) for job in jobs)
        for result in each:
            results.append(result)
            advance()
    return results


@contextmanager
def _deaf() -> Iterator[None]:
    """Processes that start now ignore Ctrl-C for good, and are ended by this one."""
    before = signal.getsignal(signal.SIGINT)
    if before is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _unwatched(work: Callable[[Job], Result], job: Job) -> Result:
    """Another process would write to the same terminal."""
    with working("", shown=False):
        return work(job)
