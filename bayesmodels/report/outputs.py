"""Write a file whole or not at all, and never over the input."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from analytic.errors import DataError

PathLike = str | os.PathLike[str]


def check_target(path: PathLike, source: PathLike | int | None) -> Path:
    """The real location of an output. `source` is the input's path or file descriptor."""
    target = Path(os.path.realpath(path))
    if target.exists():
        if source is not None and os.path.exists(source) and os.path.samefile(target, source):
            raise DataError(f"{os.fspath(path)!r} is the input file. Choose another name.")
        if not target.is_file():
            raise DataError(f"{os.fspath(path)!r} is not a regular file. Choose another name.")
    elif not target.parent.is_dir():
        raise DataError(f"Cannot write {os.fspath(path)!r}: its folder does not exist.")
    return target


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
