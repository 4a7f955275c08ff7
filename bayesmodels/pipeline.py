"""The steps of an analysis, from a table that has been read to its results."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import analytic as an
from analytic.families import FAMILIES, get_family
from analytic.regression.influence import quiet_influence
from analytic.types import Array
from bayesmodels.beliefs import Request
from bayesmodels.options import Settings
from bayesmodels.results import Belief, Point, Results
from bayesmodels.tables.design import Design
from bayesmodels.tables.life_table import LifeTable

_MOST_FOR_RANK_REGRESSION = 200_000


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


def points_of(at: Any, table: LifeTable) -> tuple[tuple[Point, ...], list[str]]:
    """The covariate values to predict at. What `at` leaves out takes a typical value."""
    design, notes, points = Design(table.covariates, table.rows), [], []
    for given in [at or {}] if at is None or isinstance(at, Mapping) else at or [{}]:
        point = design.resolve(given)
        design.doubt_point(point)
        typical = {one.name: one.typical(table.count) for one in table.covariates.values()}
        if assumed := {name: value for name, value in typical.items() if name not in point}:
            notes.append(
                f"Predictions are{design.describe(assumed)}, typical of the data; --at sets others."
            )
        points.append(typical | point)
    return tuple(points), list(dict.fromkeys(notes))


def run(table: LifeTable, settings: Settings, source: str) -> Results:
    with collecting_warnings() as raised, table.locating_errors():
        data = table.observations()
        points, notes = points_of(settings.at, table)
        for point in points:
            data.design_row(point)  # a bad point should fail before any long step
        family = get_family(settings.family, **settings.known)
        priors = dict(settings.priors or {})
        request = Request(
            family, settings.known, settings.probs, points, priors, settings.seed, settings.progress
        )

        fit = _fit(data, request, notes)
        influence = masking = families = None
        if fit is not None:
            influence = quiet_influence(fit, "deletion")
            masking = an.masking_pairs(influence)
            with suppress(an.NoEstimateError):  # only the known spread may allow a fit
                families = an.compare_families(data)
        posteriors = request.posteriors(data, fit, settings.mcmc)
        belief = request.belief(fit, posteriors, influence)
        found, flagged_under, reasons = _screen(fit, settings)
        notes += reasons
        without = _without_flagged(found, request, notes)
        gamma = _gamma_fits(data, settings)

    return Results(
        source=source,
        data=data,
        family=family.name,
        label=table.label,
        unit=table.unit,
        priors={name: _prior_text(prior) for name, prior in priors.items()},
        notes=(*table.notes, *notes, *posteriors.notes),
        warnings=tuple(dict.fromkeys([*table.warnings, *raised])),
        belief=belief,
        posteriors=posteriors.by_method,
        no_posterior=posteriors.missing,
        screen=found,
        flagged_under=flagged_under,
        belief_without_flagged=without,
        influence=influence,
        masking=masking,
        masked_quantiles=tuple(
            tuple(pair.fit.life_quantile(q.prob, q.at) for q in belief.quantiles)
            for pair in (masking.pairs if masking else ())
        ),
        families=families,
        gamma=gamma,
        draws=posteriors.draws,
        health=posteriors.health,
        crosschecks=posteriors.crosschecks,
    )


def _fit(data: an.Observations, request: Request, notes: list[str]) -> an.Fit | None:
    try:
        return an.fit(data, request.family.name, **request.known)
    except an.NoEstimateError as error:
        if not request.priors:
            raise
        notes.append(
            f"{str(error).split('. ')[0]}. So there is no maximum likelihood fit, screen or "
            "influence, and the answer rests on the priors."
        )
        return None


def _without_flagged(found: an.Screen | None, request: Request, notes: list[str]) -> Belief | None:
    if found is None or not found.rows:
        return None
    try:
        fit = _fit(found.kept, request, [])
        return request.belief(fit, request.posteriors(found.kept, fit, mcmc=False))
    except (an.DataError, an.NoEstimateError) as error:
        notes.append(f"Without the flagged rows there is no answer. {error}")
        return None


def _screen(
    fit: an.Fit | None, settings: Settings
) -> tuple[an.Screen | None, dict[str, Array], list[str]]:
    """The screen, which of its flags survive under each other family, and why there is none."""
    if fit is None:
        return None, {}, []
    try:
        found = an.screen(
            fit.data, fit.family, settings.alpha, side=settings.side, **settings.known
        )
    except an.NoEstimateError as error:
        return (
            None,
            {},
            [f"No outlier screen was run. {str(error).split('. Give ')[0].rstrip('.')}."],
        )
    survivors = {}
    for family in FAMILIES if found.rows else ():
        if family != found.family:
            with suppress(an.DataError, an.NoEstimateError):
                survivors[family] = found.flagged_under(family)
    return found, survivors, []


def _gamma_fits(data: an.Observations, settings: Settings) -> tuple[an.GammaFit, ...]:
    if get_family(settings.family).name != "gamma" or data.names:
        return ()
    ranked = ("mrr", "hmrr") if len(data) <= _MOST_FOR_RANK_REGRESSION else ()
    fits = []
    for method in ("mle", *ranked, "robust"):
        try:
            fits.append(an.fit_gamma(data, method))
        except (an.DataError, an.NoEstimateError) as error:
            warnings.warn(
                f"No {method.upper()} estimate. {error}", an.AnalysisWarning, stacklevel=2
            )
    return tuple(fits)


def _prior_text(prior: Any) -> str:
    if not hasattr(prior, "owner"):
        return re.sub(r"\x1b\[\d+m", "", str(prior))  # PreliZ prints its name in bold
    from bayesmodels.models.prior_objects import describe

    return describe(prior)
