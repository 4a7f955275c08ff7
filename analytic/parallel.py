"""Many independent jobs through joblib, which is imported on use."""

from collections.abc import Callable, Sequence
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
        for result in parallel(delayed(_unwatched)(work, job) for job in jobs):
            results.append(result)
            advance()
    return results


def _unwatched(work: Callable[[Job], Result], job: Job) -> Result:
    """Another process would write to the same terminal."""
    with working("", shown=False):
        return work(job)
