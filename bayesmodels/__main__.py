"""Where the command starts, also as `python -m bayesmodels`."""

import sys


def main() -> None:
    try:
        from bayesmodels import cli  # here, since Ctrl-C may come while it loads

        cli.main()
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
