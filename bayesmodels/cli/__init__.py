"""The `bayesmodels` command."""

import io
import logging
import sys
import warnings
from typing import Annotated, Any

import typer
from numpy.linalg import LinAlgError

from analytic.display import printable
from analytic.errors import AnalysisWarning, DataError, NoEstimateError
from bayesmodels.cli.analyze import analyze
from bayesmodels.cli.arguments import Command
from bayesmodels.cli.plan import plan
from bayesmodels.cli.reproduce import reproduce
from bayesmodels.cli.streams import to_stderr, to_stdout
from bayesmodels.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command(cls=Command, no_args_is_help=True)(analyze)
app.command(cls=Command, no_args_is_help=True)(plan)
app.command(cls=Command)(reproduce)


def _version(wanted: bool) -> None:
    if wanted:
        to_stdout(__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, help="Show the version.")
    ] = False,
) -> None:
    """Which observations don't belong, which drive the conclusion, and what to believe."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a legacy console cannot show every character
            stream.reconfigure(errors="replace")
    # PyTensor complains of a missing C++ compiler, which the sampler does without.
    logging.getLogger("pytensor.configdefaults").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="always", category=AnalysisWarning):
        warnings.showwarning = _show_warning
        try:
            app(prog_name="bayesmodels")
        except (DataError, NoEstimateError) as error:
            to_stderr(f"Error: {printable(str(error))}")
            sys.exit(2)
        except (ArithmeticError, LinAlgError) as error:
            to_stderr(
                f"Error: The arithmetic broke down ({error}). Look for a value or an option that "
                "is wrong by many orders of magnitude."
            )
            sys.exit(2)
        except MemoryError:
            to_stderr("Error: Not enough memory. Use fewer rows or terms, or --by.")
            sys.exit(2)


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    to_stderr(f"Warning: {printable(str(message))}")
