"""A progress bar on standard error, shown only where a person is watching."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count


@contextmanager
def progress_bar(description: str, total: int, shown: bool) -> Iterator[Callable[[], None]]:
    """Yields the function to call after each of `total` steps."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    if shown and console.is_jupyter:  # Rich would need ipywidgets there
        yield from _in_notebook(description, total)
    elif shown and console.is_terminal:
        with Progress(console=console, transient=True, redirect_stdout=False) as progress:
            task = progress.add_task(description, total=total)
            yield lambda: progress.advance(task)
    else:
        yield lambda: None


def _in_notebook(description: str, total: int) -> Iterator[Callable[[], None]]:
    from IPython.display import display

    handle, steps = display({"text/plain": ""}, raw=True, display_id=True), count(1)

    def advance() -> None:
        if (done := next(steps)) % (1 + total // 50) == 0:
            bar = f'{description} <progress max="{total}" value="{done}"></progress>'
            handle.update({"text/html": bar}, raw=True)

    yield advance
    handle.update({"text/plain": ""}, raw=True)
