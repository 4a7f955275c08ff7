"""One line of progress, for work that takes a while and only where a person is watching."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

_PATIENCE, _TICK = 1.0, 0.25  # seconds until the line appears, and between its updates

Show = Callable[[str], None]


@dataclass
class _Stage:
    description: str
    total: int | None
    done: int = 0

    def advance(self) -> None:
        self.done += 1

    def __str__(self) -> str:
        return self.description + (f": {self.done / self.total:.0%}" if self.total else "…")


class _Watch(threading.Thread):
    """Speaks from a thread of its own, so that no computation has to stop and report."""

    def __init__(self, screen: Callable[[], AbstractContextManager[Show]]) -> None:
        super().__init__(daemon=True)
        self.screen, self.ended = screen, threading.Event()
        self.stages: list[_Stage] = []

    def run(self) -> None:
        start = time.monotonic()
        if self.ended.wait(_PATIENCE):
            return
        with self.screen() as show:
            while stages := self.stages[:]:
                told = next((stage for stage in stages if stage.total), stages[-1])
                show(f"{told} {time.monotonic() - start:.0f} s")
                if self.ended.wait(_TICK):
                    break


# The watch over the work in hand. False where none is wanted, and None outside any work.
_WATCH: ContextVar[_Watch | bool | None] = ContextVar("watch", default=None)


@contextmanager
def working(
    description: str, total: int | None = None, shown: bool = True
) -> Iterator[Callable[[], None]]:
    """A stage of work, as a block or a decorator. Yields what to call after each of `total` steps.

    Stages nest, and share the line of the outermost. One that is not shown hides those within.
    """
    stage, outer = _Stage(description, total), _WATCH.get()
    watch = shown and (_new_watch() if outer is None else outer)
    token = _WATCH.set(watch)
    try:
        if isinstance(watch, _Watch):
            watch.stages.append(stage)
            if outer is None:
                watch.start()
        yield stage.advance
    finally:
        _WATCH.reset(token)
        if isinstance(watch, _Watch):
            del watch.stages[-1:]
            if outer is None and watch.is_alive():
                watch.ended.set()
                watch.join()


def _new_watch() -> _Watch | bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return _Watch(_in_notebook)
    try:
        return sys.stderr.isatty() and _Watch(_on_terminal)
    except (AttributeError, ValueError):  # there is no such stream, or it is closed
        return False


@contextmanager
def _on_terminal() -> Iterator[Show]:
    """Rich lets a warning pass above the line, and wipes the line at the end."""
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    console = Console(stderr=True, soft_wrap=True)
    with Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False) as live:
        yield lambda text: live.update(Text(text), refresh=True)


@contextmanager
def _in_notebook() -> Iterator[Show]:
    from IPython.display import display

    handle = display({"text/plain": ""}, raw=True, display_id=True)
    yield lambda text: handle.update({"text/plain": text}, raw=True)
    handle.update({"text/plain": ""}, raw=True)
