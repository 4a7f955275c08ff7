"""Writing to standard output and error, which a reader may close at any time."""

import os
import sys
from contextlib import suppress
from typing import TextIO

from analytic.errors import DataError


def to_stdout(text: str) -> None:
    """A reader that has seen enough, such as `head`, is no error. A full disk is."""
    try:
        _write(text, sys.stdout)
    except BrokenPipeError:
        pass
    except OSError as error:
        raise DataError(f"Cannot write to standard output: {error.strerror}.") from None


def to_stderr(text: str) -> None:
    with suppress(OSError):
        _write(text, sys.stderr)


def _write(text: str, stream: TextIO | None) -> None:
    if stream is None:  # it was closed before the program started
        return
    try:
        print(text, file=stream, flush=True)
    except OSError:
        # Python would try to write the rest again on exit, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        raise
