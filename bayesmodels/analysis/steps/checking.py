"""The verdict on the model, and what the alternatives would answer."""

import shlex
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

import analytic as an
from analytic.answers.questions import Question
from analytic.checking.tests_of_fit import LEVEL
from analytic.checking.verdict import FITS, MISFIT, TOO_LITTLE
from analytic.display import Table, chance
from analytic.errors import join_words, name_rows
from analytic.models.families import COMPARED
from bayesmodels.analysis import digits
from bayesmodels.analysis.conclusions import Conclusions
from bayesmodels.analysis.steps.base import Step
from bayesmodels.report.pieces import Plan, Section
from bayesmodels.tables.design import Design

_DISAGREE = 0.25  # of the interval's width: rivals that are further apart than this are mentioned


@dataclass(eq=False)
class Checking(Step):
    """`check` is None where there is no fit to check. `focus` is the user's own question."""

    conclusions: Conclusions
    check: an.ModelCheck | None
    screen: an.Screen | None
    focus: Question

    @property
    def verdict(self) -> str:
        return TOO_LITTLE if self.check is None else self.check.verdict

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
            rests = " The answers rest on the priors." if conclusions.posteriors else ""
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
            counted = digits.counted(failures, data._words.one_exact)
            return f"There is too little data to tell whether {model} fits ({counted})."
        assert check.p_value is not None
        evidence = digits.p_value(check.p_value)
        if check.rows_used < len(data):
            evidence += f", on a sample of {check.rows_used:,} rows"
        if check.verdict == MISFIT and check.blamed:
            evidence += ", without the outliers"
        if check.verdict == FITS:
            apart = ""
            if check.blamed:
                few = len(check.blamed) <= 5
                apart = f" but for {name_rows(check.blamed) if few else 'the outliers'}"
            narrowly = ", though only just" if check.p_value < 2 * LEVEL else ""
            return f"T{model[1:]} fits{apart} ({evidence}){narrowly}."
        return (
            f"Misfit: {model} does not fit ({evidence}): {check.fault}. Do not rely on its answers."
        )

    def findings(self) -> Iterator[str]:
        yield self.headline()
        if self.check is not None and self.conclusions.fit is None:
            yield (
                f"{self.conclusions.no_fit} So {self.conclusions.layout.model._stand_in_note}, "
                "and the answers are the posterior's."
            )
        if self.check is not None and self.verdict == MISFIT:
            yield self.way_forward(self.check)
        elif len(modes := self.conclusions.layout.data.modes) > 1 and (
            self.conclusions.layout.model._is_plain
        ):
            yield f"It pools the {len(modes)} failure modes; --model competing fits each apart."

    def way_forward(self, check: an.ModelCheck) -> str:
        best = check.best
        if best is None:
            return "None of the other models does better. Look at the pictures in --report."
        lead = (
            "The best alternative is"
            if best.passes
            else "No other model passes the check either. The nearest is"
        )
        data, answers = self.conclusions.layout.data, []
        oldest = data._oldest
        for question in dict.fromkeys(
            [self.focus.label, *(q.label for q in self.conclusions.study.questions[:2])]
        ):
            asked = next(one for one in self.conclusions.study.questions if one.label == question)
            if (value := answer_under(best, asked)) is not None:
                age = value if asked.time is None else asked.time
                beyond = " (beyond the data)" if oldest < age < np.inf else ""
                answers.append(f"the {asked.label} is {self._about(asked, value)}{beyond}")
        vocabulary, says = (
            best.fit._layout.model.vocabulary,
            [join_words(answers[:2])] if answers else [],
        )
        if vocabulary.remark and not best._varied:
            shown = {
                name: digits.share(v, (0.7 * v, v, 1))
                for name, v in best.fit.params.items()
                if f"{{{name}}}" in vocabulary.remark
            }
            says.insert(0, vocabulary.remark.format(**shown))
        under = f"Under it {'; '.join(says)}."
        if not says:
            under = "It cannot answer beyond the levels tested."
        article = "" if vocabulary.called else "the "
        return (
            f"{lead} {article}{best.title}, better by {check.aic - best.aic:,.0f} in AIC. {under} "
            f"To use it: {self.options_for(best)}."
        )

    def _about(self, question: Question, value: float) -> str:
        spread = (
            (0.8 * value, value, 1.2 * value)
            if value > 0
            else self.conclusions.answer(question).spread
        )
        if question.prob is None:
            spread = (value - 0.2 * min(value, 1 - value), value, 1.0)
        elif self.verdict != MISFIT or not self.conclusions.layout.family.logarithmic:
            spread = self.conclusions.answer(question).spread
        return self.conclusions.study.show(question, value, spread=spread)[0]

    def beside(self, key_numbers: Table) -> Table:
        """After a misfit, the key numbers get a column for the best alternative."""
        best = self.check.best if self.check is not None and self.verdict == MISFIT else None
        if best is None:
            return key_numbers
        rows = []
        for row, question in zip(key_numbers.rows, self.conclusions.study.questions, strict=True):
            value = answer_under(best, question)
            rows.append((*row, "" if value is None else self._about(question, value)))
        return replace(key_numbers, header=[*key_numbers.header, "best alternative"], rows=rows)

    def options_for(self, alternative: an.Alternative) -> str:
        """The changes to the command that select an alternative."""
        study, changes = self.conclusions.study, []
        design = study.data.encoder
        if alternative.family != study.layout.family.name:
            changes += ["--family", alternative.family]
        if (options := alternative.fit._layout.model._options) != study.layout.model._options:
            changes += options
        if isinstance(design, Design):
            if alternative.squared:
                squares = [f"I({design.written(name)}^2)" for name in alternative.squared]
                changes += ["--formula", " + ".join([design.formula.text, *squares])]
            if alternative.by_level:
                columns = [one.name for one in design.covariates.values()]
                names = dict.fromkeys(n if n.isidentifier() else f"`{n}`" for n in columns)
                changes += ["--formula", " * ".join(f"C({name})" for name in names)]
            for key, terms in alternative._varied.items():
                changes += [f"--{key}", " + ".join(dict.fromkeys(map(design.written, terms)))]
        gone = [
            f"--{key}" if key in ("spread", "share") else f"--vary {key}"
            for key in study.data._formulas
            if key not in alternative.fit.data._formulas
        ]
        gone += [f"--{name}" for name in ("shape", "sigma") if getattr(study.options, name)]
        parts = [shlex.join(changes), f"leave out {join_words(gone)}" if gone else ""]
        return ", and ".join(filter(None, parts))

    def disagreement(self) -> Iterator[str]:
        """Where models that fit about equally well give answers far apart, their range."""
        conclusions, check = self.conclusions, self.check
        if check is None or self.verdict == MISFIT or check.blamed or conclusions.fit is None:
            return
        if conclusions.study.options.priors:  # the rivals are fitted without them
            return
        layout = conclusions.layout
        for question in sorted(conclusions.study.questions, key=lambda one: one is not self.focus):
            answer = conclusions.answer(question)
            values = {one.title: answer_under(one, question) for one in check.rivals if one.passes}
            # The answer quoted above stands for the user's own model.
            known = {k: v for k, v in values.items() if v is not None} | {
                layout.title: answer.spread[1]
            }
            low, high = min(known, key=known.__getitem__), max(known, key=known.__getitem__)
            with np.errstate(all="ignore"):
                ends = [question.forward(layout, value) for value in (known[low], known[high])]
                width = question.forward(layout, answer.spread[2]) - question.forward(
                    layout, answer.spread[0]
                )
                apart = ends[1] - ends[0] > _DISAGREE * width or (np.isinf(ends[1]) and low != high)
            if apart:
                yield (
                    f"Models that fit about as well put the {question.label} anywhere from "
                    f"{self._about(question, known[low])} ({low}) to "
                    f"{self._about(question, known[high])} ({high})."
                )
                return

    def sections(self) -> Iterator[Section]:
        if (check := self.check) is None:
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
                (one.title, one.aic, one.p_value, answer_under(one, self.focus))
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
        table = Table(
            "Models compared, by maximum likelihood (a gap in AIC under 2 means little)",
            ["model", "AIC", "gap", "its own check, p", self.focus.label],
            rows,
        )
        yield Section("Model check", [check._table(), table])

    def json(self) -> dict[str, Any]:
        check, questions = self.check, self.conclusions.study.questions
        alternatives = [
            {
                "model": one.model,
                "family": one.family,
                "aic": one.aic,
                "title": one.title,
                "options": self.options_for(one),
                "p_value": one.p_value,
                "quantiles": [
                    {"prob": q.prob, "at": q.at, "estimate": answer_under(one, q)}
                    for q in questions
                    if q.prob is not None
                ],
                "reliability": [
                    {"time": q.time, "at": q.at, "estimate": answer_under(one, q)}
                    for q in questions
                    if q.prob is None
                ],
            }
            for one in (check.alternatives if check else ())
        ]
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
            },
            "families": [
                {"family": name, "loglik": fit.loglik, "aic": fit.aic} for name, fit in families
            ],
        }

    def pictures(self) -> Iterator[Plan]:
        from bayesmodels.plots.probability import plot_probability
        from bayesmodels.plots.residuals import plot_residuals
        from bayesmodels.plots.strata import plot_strata, strata_of
        from bayesmodels.plots.survival import plot_survival

        conclusions, study, check = self.conclusions, self.conclusions.study, self.check
        result, fit, data = conclusions.posterior or conclusions.fit, conclusions.fit, study.data
        if result is None or not (data.failed & (data.count > 0)).any():
            return
        at, label, title = self.focus.at, study.axis_label(), conclusions.layout.title
        moved = (
            f" Each {data._words.unit} is moved to these conditions by the model."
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
        other = check.best if self.verdict == MISFIT else next(iter(check.alternatives), None)
        other = other if other is not None and answer_under(other, self.focus) is not None else None
        if other is not None and (other.squared or other.by_level or other._varied):
            other = None  # it would move the units to other places than those drawn
        versus = ""
        if other is not None:
            gap = check.aic - other.aic
            how = "about as well" if abs(gap) <= 2 else "better" if gap > 0 else "less well"
            versus = f" The dashed line, the {other.title}, fits {how}."
        yield Plan(
            lambda ax: plot_survival(fit, ax, alternative=other, at=at, label=label),
            f"The steps assume no distribution, and the solid line is the {title}.{versus}{moved}",
        )
        faults = {
            test.aspect: test.fault
            for test in check.tests
            if self.verdict == MISFIT and test.p_value < LEVEL
        }
        if (strata := strata_of(fit)) is not None:
            if not data.names:
                says = "Each mode on its own, with the failures by the others as survivors."
            elif found := faults.get("formula") or faults.get("spread"):
                says = f"The points of each level should follow their line, but {found}."
            else:
                says = f"Each of the {len(strata)} levels beside the line that the model gives it."
            yield Plan(lambda ax: plot_strata(fit, ax, label=label), says)
        for name in list(study.covariates.by_name)[:4]:
            found = faults.get("formula") or faults.get("spread")
            tested = any(test.aspect != "distribution" for test in check.tests)
            says = (
                f"The check found that {found}."
                if found
                else "The check found no trend in their level or spread."
                if tested
                else "They are too few to test for a trend."
            )
            draw = partial(plot_residuals, fit, covariate=name)
            yield Plan(draw, f"The residuals against {name}. {says}")


def answer_under(alternative: an.Alternative, question: Question) -> float | None:
    """By maximum likelihood; None if the alternative says nothing at those covariates."""
    with suppress(an.DataError):
        return question.estimate(alternative.fit)
    return None
