"""Where the command starts, also as `python -m bayesmodels`."""

import gc
import sys
from contextlib import suppress

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # glibc's names for two settings of its allocator


def main() -> None:
    try:
        _hold_on_to_memory()
        from bayesmodels import cli  # here, since Ctrl-C may come while it loads

        cli.main()
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()  # or Python would look through every object once more as it ends


def _hold_on_to_memory() -> None:
    """A short run gains nothing from frequent collections, or from handing arrays back to the
    system, which then has to clear each page again. The library leaves such things to its caller.
    """
    gc.set_threshold(200_000)
    if sys.platform == "linux":
        import ctypes

        with suppress(AttributeError, OSError):  # another C library
            for setting in (_TRIM_THRESHOLD, _MMAP_THRESHOLD):
                ctypes.CDLL(None).mallopt(setting, 1 << 30)


if __name__ == "__main__":
    main()
