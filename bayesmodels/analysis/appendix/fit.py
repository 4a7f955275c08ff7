"""The verdict on the model, and what the alternatives would answer."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

import analytic as an
from analytic.checking.assessment import rejects
from analytic.checking.tests_of_fit import LEVEL
from analytic.checking.verdict import FITS, MISFIT, TOO_LITTLE, verdict_of
from analytic.data.wording import OF_EVENTS
from analytic.display import Table, chance
from analytic.errors import name_rows
from analytic.models.families import COMPARED
from analytic.questions.base import Question
from analytic.questions.prediction import Prediction
from analytic.questions.quantile import Quantile
from analytic.questions.reliability import Reliability
from bayesmodels.analysis import digits
from bayesmodels.analysis.advice import options_for
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.case import Case
from bayesmodels.analysis.study import Study
from bayesmodels.analysis.topic import Topic
from bayesmodels.report.pieces import Plan, Section

_MOST_ARMS, _TREATMENT = 4, re.compile("trt|rx|arm|treat|therap|drug|group", re.I)
_OF_COVARIATES = {"formula", "spread", "share", "trend"}  # the aspects that concern them


@dataclass(eq=False)
class FitOfTheModel(Topic):
    """`focus` is the user's own question."""

    case: Case
    focus: Question
    doubts: bool  # whether there is a misfit that matters to the conclusion

    @property
    def belief(self) -> Belief:
        return self.case.belief

    @property
    def check(self) -> an.ModelCheck | None:
        return self.case.check

    @property
    def screen(self) -> an.Screen | None:
        return self.case.screen

    @property
    def verdict(self) -> str:
        return TOO_LITTLE if self.case.assessment is None else verdict_of(self.case.assessment)

    @property
    def advice(self) -> an.Alternative | None:
        return None if self.check is None else self.check.advice

    def details(self) -> Iterator[str]:
        belief, check, model = self.belief, self.check, self.belief.layout.called
        if check is None or check.verdict == TOO_LITTLE:
            why = f" {belief.no_fit}" if belief.no_fit else ""
            yield f"There is too little data to tell whether {model} fits.{why}"
            return
        tested = "" if check.p_value is None else f" ({digits.p_value(check.p_value)})"
        if check.verdict == MISFIT:
            tested *= rejects(list(check.tests))
            weight = "matters to" if self.doubts else "hardly changes"
            yield f"T{model[1:]} does not fit{tested}: {check.fault}. That {weight} the conclusion."
        else:
            apart = f" but for {name_rows(check.blamed)}" if check.blamed else ""
            yield f"T{model[1:]} fits{apart}{tested}."
        if belief.centre is None:
            note = belief.layout.model._stand_in_note
            yield f"{belief.no_fit} So {note}, and the answers are the posterior's."

    def remarks(self) -> Iterator[str]:
        layout = self.belief.layout
        if len(layout.data.modes) > 1 and layout.model._is_plain and not self.doubts:
            modes = len(layout.data.modes)
            yield f"The model pools the {modes} modes. To fit each apart, give --model competing."

    @cached_property
    def families(self) -> an.FamilyComparison | None:
        """Of one population each; with a known spread, that model is among them."""
        layout = self.belief.layout
        if self.belief.fit is None:
            return None
        own = layout.family if layout.family.name not in COMPARED or layout.family.sigma else None
        with suppress(an.NoEstimateError):
            return an.compare_families(
                layout.data, dict.fromkeys([*COMPARED.values(), *filter(None, [own])])
            )
        return None

    def options_for(self, alternative: an.Alternative) -> str:
        return options_for(self.belief.study, alternative)

    def sections(self) -> Iterator[Section]:
        if (check := self.check) is None:
            return
        if np.isnan(check.aic):
            yield Section("Model check", [check._table()])
            return
        lowest = min([check.aic, *(one.aic for one in check.alternatives)])
        own = (
            self.belief.layout.title + " (yours)",
            check.aic,
            check.p_value,
            self.belief.answer(self.focus).estimate,
        )
        each = [
            own,
            *(
                (one.title, one.aic, one.p_value, self.focus.estimate(one.fit))
                for one in check.alternatives
            ),
        ]
        rows = [
            (
                title,
                f"{aic:,.1f}",
                f"{aic - lowest:,.1f}",
                "" if p is None else chance(p),
                "" if value is None else value,
            )
            for title, aic, p, value in sorted(each, key=lambda row: row[1])
        ]
        sampled = check._rows_compared < check.rows_used
        where = f" on a sample of {check._rows_compared:,} rows" if sampled else ""
        table = Table(
            f"Models compared{where}, by maximum likelihood (a gap in AIC under 2 means little)",
            ["model", "AIC", "gap", "its own check, p", self.focus.label],
            rows,
        )
        yield Section("Model check", [check._table(), table])

    def json(self) -> dict[str, Any]:
        check, advice = self.check, self.advice
        alternatives = [self._json_of(one) for one in (check.alternatives if check else ())]
        families = self.families.fits.items() if self.families else ()
        return {
            "model_check": {
                "verdict": self.verdict,
                "p_value": check and check.p_value,
                "fault": check and check.fault,
                "tests": [
                    {key: getattr(one, key) for key in ("aspect", "ratio", "df", "p_value")}
                    for one in (check.tests if check else ())
                ],
                "aic": check and check.aic,
                "rows_used": check and check.rows_used,
                "alternatives": alternatives,
                "matters": check and check.matters,
                "matters_to_conclusion": self.doubts,
                "advice": advice and self._json_of(advice) | {"aic": advice.fit.aic},
            },
            "families": [
                {"family": name, "loglik": fit.loglik, "aic": fit.aic} for name, fit in families
            ],
        }

    def _json_of(self, one: an.Alternative) -> dict[str, Any]:
        study = self.belief.study
        return {
            "model": one.model,
            "family": one.family,
            "aic": one.aic,
            "title": one.title,
            "options": self.options_for(one),
            "p_value": one.p_value,
            "quantiles": [
                {"prob": q.prob, "at": q.at, "estimate": q.estimate(one.fit)}
                for q in study.predictions
                if isinstance(q, Quantile) and not study.is_offered(q)
            ],
            "reliability": [
                {"time": q.time, "at": q.at, "estimate": q.estimate(one.fit)}
                for q in study.predictions
                if isinstance(q, Reliability)
            ],
        }

    @property
    def _point(self) -> Any:
        """That of the user's own question, if it has one."""
        return self.focus.at if isinstance(self.focus, Prediction) else self.belief.study.points[0]

    def pictures(self) -> Iterator[Plan]:
        from bayesmodels.plots.arms import plot_arms
        from bayesmodels.plots.probability import plot_probability
        from bayesmodels.plots.residuals import plot_residuals
        from bayesmodels.plots.strata import plot_strata, strata_of
        from bayesmodels.plots.survival import plot_survival

        belief, study, check = self.belief, self.belief.study, self.check
        result, fit, data = belief.posterior or belief.fit, belief.centre, study.data
        if result is None or not (data.failed & (data.count > 0)).any():
            return
        at, label, title = self._point, study.axis_label(), belief.layout.title
        moved = (
            f" Each {data.words.unit} is moved to these conditions by the model."
            if data.names
            else ""
        )
        shows = {
            FITS: "The points follow the line, within chance: the model fits.",
            MISFIT: f"The model does not fit: {check and check.fault}.",
            TOO_LITTLE: "There are too few points to say whether they follow the line.",
        }[self.verdict]
        if check is not None and check.blamed and self.verdict == FITS:
            shows = f"But for {name_rows(check.blamed)}, the points follow the {title}."
        level = study.options.level
        yield Plan(
            lambda ax: plot_probability(
                result, ax, at=at, screen=self.screen, label=label, level=level
            ),
            shows + moved,
        )
        if fit is None or check is None:
            return
        if data.words in OF_EVENTS and not data.truncated and study.levels is None:
            yield Plan(
                partial(plot_arms, fit, by=_arm(study), label=label),
                "The steps are the data as recorded, and the dashed lines are the model's.",
            )
        steps, advice = "The steps assume no distribution, and the solid line is the", self.advice
        # With covariates each model moves the units elsewhere, so each needs its own picture.
        dashed = None if belief.layout.varies else advice
        versus = "" if dashed is None else f" The dashed line is the advice, the {dashed.title}."
        yield Plan(
            partial(plot_survival, fit, alternative=dashed, at=at, label=label),
            f"{steps} {title}.{versus}{moved}",
        )
        if advice is not None and dashed is None:
            yield Plan(
                partial(plot_survival, advice.fit, at=at, label=label),
                f"{steps} advice, the {advice.title}.{moved}",
            )
        # The pictures name the fault that the findings name, if it lies with the covariates.
        aspects = {test.aspect for test in check.tests if test.p_value < LEVEL} & _OF_COVARIATES
        shown = self.verdict == MISFIT and (advice.changes.cures(data) if advice else aspects)
        found = check.fault if shown else None
        if (strata := strata_of(fit)) is not None:
            if not data.names:
                says = (
                    f"Each mode on its own, with the {data.words.exact} by the others as censored."
                )
            elif found:
                says = f"The points of each level should follow their line, but {found}."
            else:
                says = f"Each of the {len(strata)} levels beside the line that the model gives it."
            yield Plan(lambda ax: plot_strata(fit, ax, label=label), says)
        for name in list(study.covariates.by_name)[:4]:
            tested = any(test.aspect in _OF_COVARIATES for test in check.tests)
            says = (
                f"The check found that {found}."
                if found
                else f"The fault lies elsewhere: {check.fault}."
                if self.verdict == MISFIT
                else "The check found no trend in their level or spread."
                if tested
                else "They are too few to test for a trend."
            )
            draw = partial(plot_residuals, fit, covariate=name)
            yield Plan(draw, f"The residuals against {name}. {says}")


def _arm(study: Study) -> str | None:
    """The first covariate with a few values; one named as a treatment comes first."""
    known = study.covariates.by_name
    few = [name for name, one in known.items() if len(np.unique(one.values)) <= _MOST_ARMS]
    return min(few, key=lambda name: not _TREATMENT.match(name), default=None)
