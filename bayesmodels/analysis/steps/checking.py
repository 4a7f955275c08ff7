"""The verdict on the model, and what the alternatives would answer."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

import analytic as an
from analytic.checking.assessment import CLEAR, rejects
from analytic.checking.tests_of_fit import LEVEL
from analytic.checking.verdict import FITS, MISFIT, TOO_LITTLE, matters_to
from analytic.data.wording import OF_EVENTS
from analytic.display import Table, chance
from analytic.errors import join_words, name_rows
from analytic.models.families import COMPARED
from analytic.questions.base import LOWER, Question
from analytic.questions.prediction import Prediction
from analytic.questions.quantile import Quantile
from analytic.questions.reliability import Reliability
from bayesmodels.analysis import digits
from bayesmodels.analysis.advice import options_for
from bayesmodels.analysis.conclusions import Conclusions
from bayesmodels.analysis.effects import MOST_TERMS_TOLD, EffectSizes
from bayesmodels.analysis.steps.base import Step
from bayesmodels.analysis.steps.influence import MATTERS
from bayesmodels.analysis.study import EFFECTS, Study
from bayesmodels.report.pieces import Plan, Section

_MOST_ARMS, _TREATMENT = 4, re.compile("trt|rx|arm|treat|therap|drug|group", re.I)
_OF_COVARIATES = {"formula", "spread", "share", "trend"}  # the aspects that concern them


@dataclass(eq=False)
class Checking(Step):
    """`check` is None where there is no fit to check. `focus` is the user's own question."""

    conclusions: Conclusions
    check: an.ModelCheck | None
    screen: an.Screen | None
    focus: Question
    effects: EffectSizes
    may_advise: bool = True

    @property
    def verdict(self) -> str:
        return TOO_LITTLE if self.check is None else self.check.verdict

    @cached_property
    def doubts(self) -> bool:
        """Whether there is a misfit that matters to the conclusion."""
        if (check := self.check) is None or check.verdict != MISFIT:
            return False
        study = self.conclusions.study
        if study.options.forecast is not None or (study.aim != EFFECTS and not check.matters):
            return bool(check.matters)
        if study.aim != EFFECTS:
            # Under several covariates the rows like any one point are too few to judge by.
            trusted = check.advice if len(study.covariates.by_name) > 1 else None
            return matters_to(
                check._own, check._model_free, check.alternatives, study.concluded, trusted
            )
        if not (main := self.effects.main):
            return bool(check.matters)
        is_bent = any(one.aspect == "formula" and one.p_value < LEVEL for one in check.tests)
        main = main if len(self.effects.design.terms) <= MOST_TERMS_TOLD else main[:1]
        # What would those effects be, under the best model that has them too?
        for other in (
            one for one in (check.advice, *check.alternatives) if one and one.aic < check.aic
        ):
            reshaped = {*other.logged, *other.curved}
            if not other.by_level and reshaped.isdisjoint(one.column for one in main):
                return any(self.effects.change_under(one, other.fit) >= 2 * MATTERS for one in main)
            if is_bent:
                return True
        return is_bent or bool(check.matters)

    def cautions(self) -> Iterator[str]:
        check, model = self.check, self.conclusions.layout.called
        if check is None or self.verdict == TOO_LITTLE:
            yield self.headline()
        elif self.doubts:
            fault = str(check.fault) if self.advice else str(check.fault).split(", and ")[0]
            yield f"Do not rely on this: {model} does not fit{self._tested}, since {fault}."
            yield self.way_forward(check, briefly=True)
        yield from self._pooled_modes()

    def passed(self) -> Iterator[str]:
        check, model = self.check, self.conclusions.layout.called
        if check is not None and self.verdict == FITS:
            rows = " the other rows" if check.blamed else ""
            yield f"{model} fits{rows} ({self._evidence(check)})"
        elif self.verdict == MISFIT and not self.doubts:
            better = f" ({self.options_for(self.advice)} fits better)" if self.advice else ""
            yield f"{model} does not fit exactly{better}, but that hardly changes this"

    @property
    def _tested(self) -> str:
        check = self.check
        return f" ({self._evidence(check)})" if check and rejects(list(check.tests)) else ""

    @property
    def advice(self) -> an.Alternative | None:
        return self.check.advice if self.check is not None and self.may_advise else None

    @cached_property
    def families(self) -> an.FamilyComparison | None:
        """Of one population each; with a known spread, that model is among them."""
        layout = self.conclusions.layout
        if self.conclusions.fit is None:
            return None
        own = layout.family if layout.family.name not in COMPARED or layout.family.sigma else None
        with suppress(an.NoEstimateError):
            return an.compare_families(
                layout.data, dict.fromkeys([*COMPARED.values(), *filter(None, [own])])
            )
        return None

    def headline(self) -> str:
        conclusions, check = self.conclusions, self.check
        model, data = conclusions.layout.called, conclusions.layout.data
        if check is None:
            rests = " The answers rest on the priors." if conclusions.method else ""
            simpler = (
                " Try --model single."
                if not conclusions.layout.model._is_plain and "boundary" in str(conclusions.no_fit)
                else ""
            )
            return (
                f"There is too little data to tell whether {model} fits. "
                f"{conclusions.no_fit}{rests}{simpler}"
            )
        if check.verdict == TOO_LITTLE:
            failures = data.count[data.exact if data.measured else data.failed].sum()
            counted = digits.counted(failures, data.words.one_exact)
            return f"There is too little data to tell whether {model} fits ({counted})."
        if check.verdict == MISFIT:
            tested = self._tested
            if check.matters:
                advice = "Do not rely on its answers."
                return f"Misfit: {model} does not fit{tested}: {check.fault}. {advice}"
            return (
                f"T{model[1:]} does not fit exactly{tested}: {check.fault}. That does not matter "
                "for these answers, which are close to those without a distribution."
            )
        apart = ""
        if check.blamed:
            few = len(check.blamed) <= 5
            apart = f" but for {name_rows(check.blamed) if few else 'the outliers'}"
        narrowly = ", though only just" if (check.p_value or 0) < 2 * LEVEL else ""
        return f"T{model[1:]} fits{apart} ({self._evidence(check)}){narrowly}."

    def _evidence(self, check: an.ModelCheck) -> str:
        assert check.p_value is not None
        evidence = digits.p_value(check.p_value)
        return evidence + ", without the outliers" * bool(check.verdict == MISFIT and check.blamed)

    def findings(self) -> Iterator[str]:
        yield self.headline()
        if self.check is not None and self.conclusions.centre is None:
            yield (
                f"{self.conclusions.no_fit} So {self.conclusions.layout.model._stand_in_note}, "
                "and the answers are the posterior's."
            )
        if self.check is not None and self.may_advise and (self.check.matters or self.advice):
            yield self.way_forward(self.check)
        yield from self._pooled_modes()

    def _pooled_modes(self) -> Iterator[str]:
        modes, is_plain = (
            self.conclusions.layout.data.modes,
            self.conclusions.layout.model._is_plain,
        )
        if len(modes) > 1 and is_plain and not (self.doubts or self.advice):
            yield f"The model pools the {len(modes)} modes; --model competing fits each apart."

    def way_forward(self, check: an.ModelCheck, briefly: bool = False) -> str:
        if not isinstance(check._own.fit, an.Fit):
            return "No other model was tried. The pictures in the report show where yours departs."
        of_effects = briefly and self.conclusions.study.aim == EFFECTS
        if (advice := check.advice) is None:
            if of_effects:
                return "No model that was tried passes the check. Look at the pictures in --report."
            return self._nothing_passes(check)
        vocabulary, answers = advice.fit.layout.model.vocabulary, []
        oldest = self.conclusions.layout.data.oldest
        for asked in self._first_questions()[: 1 if briefly else None]:
            value = asked.estimate(advice.fit)
            age = (asked.age or 0) + asked.horizon(value) if isinstance(asked, Prediction) else 0
            beyond = " (beyond the data)" if oldest < age < np.inf else ""
            answers.append(f"the {asked.label} is {self._about(asked, value)}{beyond}")
        says = [join_words(answers)]
        if vocabulary.remark and not advice.fit.data.formulas:
            shown = {
                name: digits.share(v, (0.7 * v, v, 1))
                for name, v in advice.fit.params.items()
                if f"{{{name}}}" in vocabulary.remark
            }
            says.insert(0, self.conclusions.layout.data.words.filled(vocabulary.remark, **shown))
        apart = ""
        if rows := advice.assessment.tested[1]:
            apart = f" but for {name_rows(rows) if len(rows) <= 5 else 'its outliers'}"
        title, options = (
            advice.title if vocabulary.called else f"the {advice.title}",
            self.options_for(advice),
        )
        if briefly:
            under = "" if of_effects else f", and under it {'; '.join(says)}"
            return f"One that passes{apart} is {title}{under}. To use it: {options}."
        lead = "The best alternative is" if check.matters else "For other questions there is"
        return (
            f"{lead} {title}, which passes the "
            f"check{apart} and is better by {check._gain:,.0f} in AIC. Under it "
            f"{'; '.join(says)}. To use it: {options}."
        )

    def _nothing_passes(self, check: an.ModelCheck) -> str:
        """The range over the nearest models; the model-free answers stand with the others."""
        lowest = min([check.aic, *(one.aic for one in check.alternatives)])
        nearest = [one.fit for one in check.alternatives if one.aic <= lowest + CLEAR]
        nearest += [check._own.fit] * (check.aic <= lowest + CLEAR)
        ranges = []
        for asked in self._first_questions():
            values = [asked.estimate(fit) for fit in nearest]
            low, high = (self._about(asked, end(values)) for end in (min, max))
            ends = high if low == high else f"from {low} to {high}"
            if min(values) < max(values) == np.inf:
                ends = f"{self._about(asked, min(values), LOWER)} or more"
            ranges.append(f"the {asked.label} is {ends}")
        return (
            "No model that was tried passes the check, so none is advised. Under the nearest, "
            f"{join_words(ranges)}. Look at the pictures in --report."
        )

    def _first_questions(self) -> list[Question]:
        questions = (self.focus, *self.conclusions.study.spoken)
        return list({one.label: one for one in questions}.values())[:2]

    def _about(self, question: Question, value: float, side: int = 0) -> str:
        if np.isnan(value):
            return "not defined"
        spread = (
            (0.8 * value, value, 1.2 * value)
            if value > 0
            else self.conclusions.answer(question).spread
        )
        if question.unit(self.conclusions.layout) == "share":
            spread = (value - 0.2 * min(value, 1 - value), value, 1.0)
        elif self.verdict != MISFIT or not question.link(self.conclusions.layout).ends:
            spread = self.conclusions.answer(question).spread
        study = self.conclusions.study
        if side:
            return study.bound(question, value, side, spread)
        return study.show(question, value, spread=spread)[0]

    def beside(self, key_numbers: Table, questions: Sequence[Question]) -> Table:
        """After a misfit, the key numbers get a column for the advice."""
        if (advice := self.advice) is None:
            return key_numbers
        pairs = zip(key_numbers.rows, questions, strict=True)
        rows = [(*row, self._about(one, one.estimate(advice.fit))) for row, one in pairs]
        return replace(key_numbers, header=[*key_numbers.header, "best alternative"], rows=rows)

    def options_for(self, alternative: an.Alternative) -> str:
        return options_for(self.conclusions.study, alternative)

    def sections(self) -> Iterator[Section]:
        if (check := self.check) is None:
            return
        if np.isnan(check.aic):
            yield Section("Model check", [check._table()])
            return
        lowest = min([check.aic, *(one.aic for one in check.alternatives)])
        own = (
            self.conclusions.layout.title + " (yours)",
            check.aic,
            check.p_value,
            self.conclusions.answer(self.focus).estimate,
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
        study = self.conclusions.study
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
        return (
            self.focus.at
            if isinstance(self.focus, Prediction)
            else self.conclusions.study.points[0]
        )

    def pictures(self) -> Iterator[Plan]:
        from bayesmodels.plots.arms import plot_arms
        from bayesmodels.plots.probability import plot_probability
        from bayesmodels.plots.residuals import plot_residuals
        from bayesmodels.plots.strata import plot_strata, strata_of
        from bayesmodels.plots.survival import plot_survival

        conclusions, study, check = self.conclusions, self.conclusions.study, self.check
        result, fit, data = conclusions.posterior or conclusions.fit, conclusions.centre, study.data
        if result is None or not (data.failed & (data.count > 0)).any():
            return
        at, label, title = self._point, study.axis_label(), conclusions.layout.title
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
        dashed = None if conclusions.layout.varies else advice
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
