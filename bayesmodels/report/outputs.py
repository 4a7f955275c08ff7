"""Write a file whole or not at all, and never over the input."""

import os
import secrets
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from analytic.errors import DataError

PathLike = str | os.PathLike[str]

_WRITABLE = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


def check_target(path: PathLike, source: PathLike | int | None) -> Path:
    """The real location of an output. `source` is the input's path or file descriptor."""
    shown = repr(os.fspath(path)[:200])
    try:
        target = Path(os.path.realpath(path))
        if target.exists():
            if source is not None and os.path.exists(source) and os.path.samefile(target, source):
                raise DataError(f"{shown} is the input file. Choose another name.")
            if not target.is_file():
                raise DataError(f"{shown} is not a regular file. Choose another name.")
            # Replacing a file needs no right to write it, so its own protection is honoured here.
            if not (target.stat().st_mode & _WRITABLE and os.access(target, os.W_OK)):
                raise DataError(f"{shown} is read-only. Choose another name, or allow writing.")
        elif not target.parent.is_dir():
            raise DataError(f"Cannot write {shown}: its folder does not exist.")
        with tempfile.TemporaryFile(dir=target.parent):  # only trying shows that it can be done
            return target
    except DataError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise DataError(f"Cannot write {shown}: {cause}.") from None


@contextmanager
def writing(path: PathLike, source: str | None, encoding: str = "utf-8") -> Iterator[IO[str]]:
    target = check_target(path, source)
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with open(draft, "x", encoding=encoding, errors="replace", newline="") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise DataError(f"Cannot write {os.fspath(path)!r}: {error.strerror}.") from None
    finally:
        draft.unlink(missing_ok=True)
