"""The whole job as one call: read the table, state the conclusion, and try to break it."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import analytic as an
from analytic.data.observations import as_observations, is_scipy_sample
from analytic.errors import warn
from analytic.progress import working
from analytic.types import Point
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.case import Case
from bayesmodels.analysis.challengers import CHALLENGERS
from bayesmodels.analysis.headline import Headline
from bayesmodels.analysis.methods import Methods
from bayesmodels.analysis.options import Options
from bayesmodels.analysis.result import Analysis
from bayesmodels.analysis.study import Study, refuse_as_its_own_earlier
from bayesmodels.report.documents import Origin
from bayesmodels.tables.life_table import GivenData, LifeTable
from bayesmodels.tables.options import TableOptions, keywords_of
from bayesmodels.tables.raw import RawTable
from bayesmodels.tables.reading import read_table

Source = LifeTable | GivenData


@keywords_of(Options)
def analyze(table: Any, **options: Any) -> Analysis:
    """State the conclusion, and try to break it.

    No row is ever deleted, and the model is never switched.

    Parameters
    ----------
    table : path, stream, table or Observations
        As in `read_observations`, or what that returns.
    **options

    Returns
    -------
    Analysis

    Examples
    --------
    >>> import bayesmodels as bm
    >>> result = bm.analyze(
    ...     bm.example("motorette").table(), time="hours", event="failed", family="lognormal",
    ...     formula="arrhenius(temp)", at={"temp": 130}, quantiles=[0.5],
    ... )
    >>> round(result.quantiles[0].estimate)
    47135
    """
    chosen = Options.of(options)
    refuse_as_its_own_earlier(table, chosen)
    with working("Analysing", shown=chosen.progress):
        raw, life_table = _read(table, chosen, options)
        origin = Origin.of("analyze", table, options, raw)
        result = run(life_table, chosen, origin.source)
        chosen.refuse(result._unusable)
    for warning in result.warnings[len(life_table.warnings) :]:
        warn(warning)
    return replace(result, _origin=origin)


def _read(table: Any, chosen: Options, given: Iterable[str]) -> tuple[RawTable | None, Source]:
    if is_scipy_sample(table):
        table = as_observations(table)
    if not isinstance(table, an.Observations):
        return read_table(table, chosen)
    if needless := [
        name
        for name in given
        if name in TableOptions.names() and name not in ("unit", "wording", "as_is")
    ]:
        raise an.DataError(
            f"{needless[0]}= is for reading a table, and these data are read already."
        )
    return None, GivenData(table, chosen.unit, chosen.wording, chosen.family)


def run(table: Source, options: Options, source: str, points: Iterable[Point] = ()) -> Analysis:
    """The groups of a fleet are given the `points` at which all of them predict."""
    with collecting_warnings() as raised, table.locating_errors():
        belief: Belief
        if options.is_own:
            from bayesmodels.analysis import own  # this loads PyMC

            assembled = own.Assembled(options)
            study, notes = Study.of(table, options, source, assembled.lay_out, points)
            belief = sampled = own.OwnBelief.by_sampling(study, assembled.model)
            methods = sampled.methods()
        else:
            study, notes = Study.of(table, options, source, None, points)
            belief = Belief.of(study)
            methods = Methods.of(belief)
        case = Case.of(belief)
        with warnings.catch_warnings(action="ignore", category=an.AnalysisWarning):
            _challenge(case)
    return Analysis(
        (*table.notes, *notes, *belief.notes),
        tuple(dict.fromkeys([*table.warnings, *raised])),
        Headline.of(case),
        methods,
        options.progress,
    )


@working("Trying to break the conclusion")
def _challenge(case: Case) -> None:
    for challenger in CHALLENGERS:
        for challenge in challenger(case):
            case.challenges.append(challenge)
        if any(one.stops_the_rest for one in case.challenges):
            return


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Gather our own warnings as text, and let all others through."""
    messages: list[str] = []
    with warnings.catch_warnings(action="always", category=an.AnalysisWarning):
        show = warnings.showwarning

        def keep(message: Any, category: type[Warning], *rest: Any, **more: Any) -> None:
            if issubclass(category, an.AnalysisWarning):
                messages.append(str(message))
            else:
                show(message, category, *rest, **more)

        warnings.showwarning = keep
        yield messages
