"""Where the command starts, also as `python -m bayesmodels`."""

import gc
import sys


def main() -> None:
    try:
        gc.set_threshold(200_000)  # a short run gains nothing from frequent collections
        from bayesmodels import cli  # here, since Ctrl-C may come while it loads

        cli.main()
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()  # or Python would look through every object once more as it ends


if __name__ == "__main__":
    main()
