"""The exceptions and the warning that both packages raise."""

import sys
import warnings
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from itertools import islice

_NOT_THE_USER = ("analytic", "bayesmodels", "contextlib", "functools")


class DataError(ValueError):
    """The data or an argument cannot be used. The message names the cause and a remedy.

    >>> import analytic as an
    >>> an.fit([3, 0, 5], family="weibull")
    Traceback (most recent call last):
    analytic.errors.DataError: A failure at time 0 in row 2...
    """

    def __init__(self, message: str, rows: Iterable[int] = ()) -> None:
        super().__init__(message)
        self.rows = tuple(rows)  # the numbers of the rows at fault, if the cause lies in rows


class Confounded(DataError):
    """The data cannot tell some covariates apart, though a prior may."""


class NoEstimateError(ValueError):
    """The data are valid, but the estimate or posterior that was asked for does not exist.

    >>> import analytic as an
    >>> an.fit(an.Observations([5, 6, 7], event=[0, 0, 0]))
    Traceback (most recent call last):
    analytic.errors.NoEstimateError: There are no failures...
    """

    @property
    def cause(self) -> str:
        """The first sentence, without the remedy that follows it."""
        return str(self).split(". ")[0].removesuffix(".") + "."


class Improper(NoEstimateError):
    """The posterior does not integrate, so no method can compute it."""


class Undefined(NoEstimateError):
    """A number cannot be computed, in some `share` of the posterior or else at the estimate."""

    def __init__(self, share: float | None = None, name: str = "answer") -> None:
        where = "at the estimate" if share is None else f"in {100 * share:.3g}% of the posterior"
        super().__init__(
            f"The {name} cannot be computed {where}. It may be 0/0, compare lives that are never "
            "reached, or concern an age that no unit can reach: ask nearer to the data. A survival "
            "function of your own may be undefined there, or rise."
        )
        self.share = share

    def of(self, name: str) -> "Undefined":
        return Undefined(self.share, name)


def warn(message: str) -> None:
    """Issue an `AnalysisWarning`, from the line of the user's program that led to it."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_USER:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AnalysisWarning, stacklevel=level)


class AnalysisWarning(UserWarning):
    """A result was returned, but there is a reason to read it with care.

    >>> import warnings, analytic as an
    >>> with warnings.catch_warnings(action="ignore", category=an.AnalysisWarning):
    ...     found = an.hampel([5, 5, 5, 6, 5, 5, 5])  # warns that a window has no scatter
    """


def name_rows(rows: Collection[int | str], most: int = 8) -> str:
    """Spell out row numbers for a message: 'row 3', 'rows 3 and 5', 'rows 1, 2 and 9 more'."""
    shown = [str(row) for row in islice(rows, most)]
    if len(rows) > most:
        shown.append(f"{len(rows) - most:,} more")
    return ("row " if len(rows) == 1 else "rows ") + join_words(shown)


def join_words(words: Iterable[str], conjunction: str = "and") -> str:
    """Join as 'a, b and c'."""
    *first, last = words
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def unknown_name(what: str, name: object, valid: Iterable[str]) -> str:
    """The message for a mistyped name: the nearest valid one, then all of them."""
    by_folded = {option.casefold(): option for option in valid}
    nearest = get_close_matches(str(name).casefold(), by_folded, n=1)
    hint = f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""
    listed = ", ".join(map(repr, islice(by_folded.values(), 40))) or "none"
    return f"Unknown {what} {name!r}.{hint} Valid names: {listed}."


def require_choice(what: str, name: object, valid: Collection[str]) -> None:
    if name not in valid:
        raise DataError(unknown_name(what, name, valid))


def require_probability(what: str, value: float) -> None:
    if not 0 < value < 1:
        raise DataError(f"{what} must lie strictly between 0 and 1, not {value}.")


def require_positive(what: str, value: float) -> None:
    if not 0 < value < float("inf"):
        raise DataError(f"{what} must be a positive, finite number, not {value}.")
