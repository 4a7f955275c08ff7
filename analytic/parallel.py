"""Many independent jobs through joblib, with a progress bar. Both are imported on use."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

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
    from rich.console import Console
    from rich.progress import track

    calls = (delayed(work)(job) for job in jobs)
    results: Iterator[Any]
    try:
        parallel = Parallel(n_jobs=n_jobs, return_as="generator")
    except ValueError:  # a back end that cannot hand results over one by one
        parallel = Parallel(n_jobs=n_jobs)
    results = parallel(calls)
    console = Console(stderr=True)
    shown = progress and (console.is_terminal or console.is_jupyter)
    return list(track(results, description, len(jobs), console=console, disable=not shown))
