"""The whole job as one call: read the table, and run the steps."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

import analytic as an
from analytic.answers.forecast import Expected
from analytic.checking.alternatives import stand_in
from analytic.checking.assessment import Assessment
from analytic.checking.from_draws import FromDraws
from analytic.checking.verdict import MISFIT, check_assessed
from analytic.data.observations import as_observations, is_scipy_sample
from analytic.errors import warn
from analytic.models.lot_layout import LotLayout
from analytic.outliers.screening import screen_fit
from analytic.progress import working
from analytic.questions.asked import Asked
from analytic.questions.base import Question
from analytic.questions.mean import Mean
from analytic.questions.quantile import Quantile
from analytic.questions.reliability import Reliability
from bayesmodels.analysis.caution import Caution
from bayesmodels.analysis.conclusions import Conclusions
from bayesmodels.analysis.effects import EffectSizes
from bayesmodels.analysis.options import Options
from bayesmodels.analysis.result import Analysis
from bayesmodels.analysis.steps.answers import Answers
from bayesmodels.analysis.steps.checking import Checking
from bayesmodels.analysis.steps.compare import Comparison
from bayesmodels.analysis.steps.effects import Effects
from bayesmodels.analysis.steps.forecast import Forecast
from bayesmodels.analysis.steps.formulas import OtherFormulas
from bayesmodels.analysis.steps.gamma import GammaEstimators
from bayesmodels.analysis.steps.influence import RowInfluence
from bayesmodels.analysis.steps.left_out import LeftOut
from bayesmodels.analysis.steps.lots import BetweenLots
from bayesmodels.analysis.steps.methods import Methods
from bayesmodels.analysis.steps.outliers import Outliers
from bayesmodels.analysis.steps.pile_up import PileUp, censored, find_piles
from bayesmodels.analysis.steps.priors import PriorInfluence
from bayesmodels.analysis.steps.requirement import Judgement, Specification
from bayesmodels.analysis.study import EFFECTS, Study, refuse_as_its_own_earlier
from bayesmodels.report.documents import Origin
from bayesmodels.tables.life_table import GivenData, LifeTable
from bayesmodels.tables.options import TableOptions, keywords_of, listed
from bayesmodels.tables.raw import RawTable, matches
from bayesmodels.tables.reading import read_table

Source = LifeTable | GivenData


@keywords_of(Options)
def analyze(table: Any, **options: Any) -> Analysis:
    """Check the model, answer the questions, and find the outliers and the rows that matter.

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
        result = run(life_table, chosen, origin.source, raw)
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


def run(table: Source, options: Options, source: str, raw: RawTable | None = None) -> Analysis:
    with collecting_warnings() as raised, table.locating_errors():
        conclusions: Conclusions
        if options.is_own:
            from bayesmodels.analysis import own  # this loads PyMC

            assembled = own.Assembled(options)
            study, notes = Study.of(table, options, source, assembled.lay_out)
            conclusions = sampled = own.OwnConclusions.by_sampling(study, assembled.model)
            methods = sampled.methods()
            check: an.ModelCheck | None = sampled.check()
        else:
            study, notes = Study.of(table, options, source)
            conclusions = Conclusions.of(study)
            methods, check = Methods.of(conclusions), _check(conclusions, notes)
        caution = Caution(conclusions)
        specification = Specification.of(caution)
        judgement = specification.worst
        methods.focus = focus = (
            judgement.question if judgement else _focus(conclusions, study.sought)
        )
        sizes = EffectSizes(conclusions)
        forecast = None if options.forecast is None else Forecast.of(caution, options.forecast)
        lead = sizes.main[0].shown.question if study.aim == EFFECTS and sizes.main else focus
        if (
            forecast
            and forecast.running
            and forecast.estimate
            and not (judgement or study.data.lots)
        ):
            lead = Expected.of(study.data, forecast.window)
        pile_up = _pile_up(study)
        screen = check._own.screen if check else None
        checking = Checking(conclusions, check, screen, focus, sizes, may_advise=not pile_up.piles)
        answers = Answers(
            conclusions,
            caution,
            bool(check and check.matters),
            check._model_free if check else None,
        )
        misfits = checking.verdict == MISFIT
        if pile_up.piles:
            doubt = f"the {study.data.words.value}s may be censored"
            specification = specification.doubted(doubt, lambda _: True)
        if misfits:
            specification = specification.doubted(
                "the model does not fit",
                lambda one: checking.doubts or not _is_borne_out(one, answers),
            )
        if conclusions.is_rough:
            specification = specification.doubted(
                "only a rough approximation could be computed", lambda _: True
            )
        read = (raw, table) if raw is not None and isinstance(table, LifeTable) else None
        read = None if pile_up.piles else read  # the pile is to be settled before anything else
        blamed = list(check.blamed if check else ())
        left_out = LeftOut(
            conclusions, read, blamed, specification.judgements, lead, checking.doubts
        )
        specification = specification.doubted(
            "the model leaves out something that matters", left_out.overturns
        )
        outliers = Outliers(checking, specification.believed, lead)
        decidable = [one for one in specification.believed if one.is_of_all_lots]
        if forecast is not None and misfits:
            forecast = forecast.doubted(checking.advice)
        gamma = GammaEstimators.of(study)
        lots = (
            BetweenLots(conclusions, focus, decidable)
            if isinstance(study.layout, LotLayout)
            else None
        )
        moved = lead if isinstance(lead, Expected) else focus
        influence = _influence(conclusions, moved, decidable, outliers.unexplained)
    return Analysis(
        (*table.notes, *notes, *conclusions.notes),
        tuple(dict.fromkeys([*table.warnings, *raised])),
        specification,
        forecast,
        checking,
        answers,
        Comparison(answers),
        Effects(sizes, influence),
        left_out,
        pile_up,
        OtherFormulas(conclusions),
        PriorInfluence(conclusions, focus),
        outliers,
        influence,
        lots,
        gamma,
        methods,
        options.progress,
    )


def _pile_up(study: Study) -> PileUp:
    data, options, conclusion = study.data, study.options, []
    column = options.time or options.lower or options.start or study.label
    is_settled = any(matches(name, [column, study.label]) for name in listed(options.as_is))
    piles = [] if is_settled else find_piles(data)
    if piles and not options.is_own:
        table = GivenData(censored(data, piles), study.unit, None, options.family)
        with suppress(an.DataError, an.NoEstimateError):  # then the pile is told without it
            conclusion = run(table, replace(options, mcmc=False), study.source)._brief.conclusion
    return PileUp(data, column, piles, conclusion)


def _check(conclusions: Conclusions, notes: list[str]) -> an.ModelCheck | None:
    study = conclusions.study
    if conclusions.is_checked_by_draws and (posterior := conclusions.posterior) is not None:
        asked = study.predictions, study.settings, study.also_told
        return check_assessed(FromDraws.of(posterior, *asked))
    if (fit := conclusions.fit or stand_in(study.layout)) is None:
        return None
    own = Assessment(fit, study.predictions, study.settings, study.also_told)
    try:
        own.screen = screen_fit(fit, *own.settings)
    except an.NoEstimateError as error:
        own.screen = None
        notes.append(f"No outlier screen was run. {error.cause}")
    return check_assessed(own)


def _is_borne_out(judgement: Judgement, answers: Answers) -> bool:
    """Whether the estimate that assumes no distribution agrees with the verdict."""
    free = None if answers.free is None else answers.free.estimate(judgement.question)
    return free is not None and judgement.agrees_with(free)


def _influence(
    conclusions: Conclusions, focus: Question, judgements: list[Judgement], outliers: list[int]
) -> RowInfluence:
    """For all lots: a row moves its own lot's effect too, which its deletion does not follow."""
    moved = focus.for_lot(conclusions.layout, None)
    return RowInfluence(
        conclusions, focus if moved.key == focus.key else moved, judgements, outliers
    )


def _focus(conclusions: Conclusions, among: Iterable[Question]) -> Question:
    """The most particular of the questions; of the quantiles, the first that is reached."""
    order = (Asked, Reliability, Mean, Quantile)
    questions = sorted(among, key=lambda one: order.index(type(one)))
    reached = (one for one in questions if np.isfinite(conclusions.answer(one).spread[1]))
    return next(reached, questions[0])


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
