"""One line of progress, for work that takes a while and only where a person is watching."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

_PATIENCE = 1.0  # seconds until the line appears


@dataclass
class _Stage:
    description: str
    total: int | None
    done: int = 0

    def advance(self) -> None:
        self.done += 1

    def __str__(self) -> str:
        return self.description + (f": {self.done / self.total:.0%}" if self.total else "…")


@dataclass
class _Line:
    """Rich draws the line from a thread of its own, so no computation has to stop and report."""

    stages: list[_Stage]
    start: float = field(default_factory=time.monotonic)

    def __rich__(self) -> str:
        stages = self.stages[:]
        shown = next((stage for stage in stages if stage.total), stages[-1])
        return f"{shown} {time.monotonic() - self.start:.0f} s"


# The line of the work in hand. False where none is wanted, and None outside any work.
_LINE: ContextVar[_Line | bool | None] = ContextVar("line", default=None)

_Screen = Callable[[_Line], AbstractContextManager[object]]


@contextmanager
def working(
    description: str, total: int | None = None, shown: bool = True
) -> Iterator[Callable[[], None]]:
    """A stage of work, as a block or a decorator. Yields what to call after each of `total` steps.

    Stages nest, and share the line of the outermost. One that is not shown hides those within.
    """
    stage, line = _Stage(description, total), shown and _LINE.get()
    with ExitStack() as ending:
        if isinstance(line, _Line):
            line.stages.append(stage)
            ending.callback(line.stages.pop)
        elif line is None and (screen := _screen()):
            line = _Line([stage])
            ending.enter_context(_after_a_while(screen, line))
        ending.callback(_LINE.reset, _LINE.set(line or False))
        yield stage.advance


@contextmanager
def _after_a_while(screen: _Screen, line: _Line) -> Iterator[None]:
    """Quick work leaves the screen untouched, and does not even load Rich."""
    with ExitStack() as drawing:
        timer = threading.Timer(_PATIENCE, lambda: drawing.enter_context(screen(line)))
        try:
            timer.start()
            yield
        finally:
            timer.cancel()
            if timer.is_alive():
                timer.join()


def _screen() -> _Screen | None:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return _in_notebook
    try:
        return _on_terminal if sys.stderr.isatty() else None
    except (AttributeError, ValueError):  # there is no such stream, or it is closed
        return None


def _on_terminal(line: _Line) -> AbstractContextManager[object]:
    """Rich lets a warning pass above the line, and wipes the line at the end."""
    from rich.console import Console
    from rich.live import Live

    console = Console(stderr=True, soft_wrap=True, markup=False, highlight=False)
    return Live(line, console=console, transient=True, redirect_stdout=False)


@contextmanager
def _in_notebook(line: _Line) -> Iterator[None]:
    """The line is plain text here, since Rich's own display in a notebook needs ipywidgets."""
    from IPython.display import display
    from rich.console import Console
    from rich.live import Live

    handle = display({"text/plain": ""}, raw=True, display_id=True)

    class InCell(Live):
        def refresh(self) -> None:
            handle.update({"text/plain": line.__rich__() if self.is_started else ""}, raw=True)

    with InCell(line, console=Console(quiet=True, force_jupyter=False, force_terminal=False)):
        yield
