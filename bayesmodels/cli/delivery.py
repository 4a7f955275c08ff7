"""What a command does with its result: write the files, and print."""

import json
import shlex
import sys
from collections.abc import Callable, Collection

from analytic.display import printable
from analytic.errors import DataError
from analytic.progress import working
from bayesmodels.cli.streams import to_stderr, to_stdout
from bayesmodels.report.documents import Document, OfRows


def refuse_a_title_without(report: str | None, options: Collection[str]) -> None:
    if "title" in options and report is None:
        raise DataError("--title would have no effect: it goes with --report.")


def deliver(
    work: Callable[[], Document], as_json: bool, report: str | None, rows: str | None = None
) -> None:
    """One line of progress spans it all, and is gone before anything is printed."""
    failure, notes = None, []
    with working("Working"):
        result = work()
        try:
            if report is not None:
                result.write_report(report, shlex.join(["bayesmodels", *sys.argv[1:]]))
            if rows is not None and isinstance(result, OfRows):
                result.write_rows(rows)
        except Exception as error:
            failure = error  # a full disk must not cost the results too
        text = json.dumps(result.to_dict(), indent=2, allow_nan=False) if as_json else str(result)
        if as_json and isinstance(result, OfRows):
            notes = [printable(str(note)) for note in result._sections(False)[0].blocks]
    if notes:
        to_stderr("\n".join(notes))
    to_stdout(text)
    if failure is not None:
        raise failure
