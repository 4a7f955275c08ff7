"""What the model leaves out: unused columns that the outcome goes with, and the lots' slopes."""

import shlex
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

import analytic as an
from analytic.checking.assessment import Assessment
from analytic.checking.left_out import Dependence, on_location, on_spread, scores_of, slopes_by_lot
from analytic.checking.tests_of_fit import LEVEL
from analytic.errors import join_words
from analytic.questions.base import Question
from analytic.questions.effects import Stepped
from bayesmodels.analysis import digits
from bayesmodels.analysis.advice import quoted, terms_of
from bayesmodels.analysis.conclusions import Conclusions
from bayesmodels.analysis.requirements import NOT_SHOWN, WORST_FIRST
from bayesmodels.analysis.steps.base import Step
from bayesmodels.analysis.steps.influence import MATTERS
from bayesmodels.analysis.steps.requirement import Judgement
from bayesmodels.analysis.study import DECISION, EFFECTS, Study
from bayesmodels.tables.design import Design
from bayesmodels.tables.life_table import LifeTable
from bayesmodels.tables.raw import RawTable
from bayesmodels.tables.reading import read_table
from bayesmodels.tables.spare import Spare, spare_columns

_MOST_RUN, _MOST_PARTNERS, _MOST_COMPARED = 3, 4, 8
_NOTABLE = 0.1  # of the scatter
_MOSTLY = 0.8  # of what a number's levels explain, beyond which a line through them will do


class Omission(NamedTuple):
    column: str
    dependence: Dependence
    fault: str
    changes: dict[str, str]  # to the options, which take it in
    is_unused: bool = True  # and not a further use of columns that the model has


class Wider(NamedTuple):
    """An omission's advice, run."""

    omission: Omission
    conclusions: Conclusions
    judgements: dict[str, Judgement]  # by the requirement's text
    assessment: Assessment | None

    def changes(self, judgement: Judgement) -> bool:
        """Whether it has another verdict than the user's own model."""
        own = judgement.misfit_verdict or judgement.verdict
        return self.judgements[judgement.text].verdict != own

    @property
    def verdict(self) -> str | None:
        """The worst."""
        verdicts = (one.verdict for one in self.judgements.values())
        return min(verdicts, key=WORST_FIRST.index, default=None)


@dataclass(eq=False)
class LeftOut(Step):
    conclusions: Conclusions
    read: tuple[RawTable, LifeTable] | None  # None for data that were not given as a table
    outliers: list[int]
    judgements: Sequence[Judgement]
    lead: Question  # of the conclusion
    misfits: bool  # in a way that matters

    @cached_property
    def _tested(self) -> list[Omission]:
        conclusions, centre = self.conclusions, self.conclusions.centre
        options, found = conclusions.study.options, list[Omission]()
        if self.read is None or centre is None or options.shipped:
            return []
        scores = scores_of(centre, self.outliers)
        for spare in spare_columns(*self.read, options, scores.rows):
            found += self._of_column(spare, scores)
        if self._is_own:
            return found
        found += self._interactions(scores)
        if conclusions.fit is not None and (lots := conclusions.layout.data.grouping) is not None:
            for name, dependence in slopes_by_lot(conclusions.fit).items():
                terms, own = terms_of(conclusions.study), terms_of(conclusions.study, name)[0]
                terms[terms.index(own)] = f"{own} * C({quoted(lots.column)})"
                changes = {"formula": " + ".join(terms), "compare": lots.column}
                fault = f"The {lots.plural} do not share their slope in {name}"
                found.append(Omission(lots.column, dependence, fault, changes, False))
        return found

    @property
    def _is_own(self) -> bool:
        """A PyMC model, which no option can widen."""
        return self.conclusions.study.options.is_own

    def _interactions(self, scores: an.Observations) -> Iterator[Omission]:
        """Of the first term with each of the next few, unless the formula has some already."""
        study, design = self.conclusions.study, self.conclusions.study.data.encoder
        if not isinstance(design, Design) or any(len(one) > 1 for one in design.factors.values()):
            return
        terms = {term: list(columns) for term, columns in design.terms.items()}
        values = {t: scores.X[:, [scores.names.index(c) for c in own]] for t, own in terms.items()}
        made_of = {t: design.covariates_in(design.factors[own[0]]) for t, own in terms.items()}
        first, *others = list(terms)[:_MOST_PARTNERS] or [""]
        for other in (one for one in others if not {*made_of[one]} & {*made_of[first]}):
            left, right = (values[one] - values[one].mean(axis=0) for one in (first, other))
            products = (left[:, :, None] * right[:, None, :]).reshape(len(scores), -1)
            if (dependence := on_location(scores, products)) is not None:
                both = ":".join(terms_of(study, terms[one][0])[0] for one in (first, other))
                fault = f"The effect of {first} differs with {other}, which the model leaves out"
                yield Omission(
                    both, dependence, fault, {"formula": self._formula_with(both)}, False
                )

    def _of_column(self, spare: Spare, scores: an.Observations) -> Iterator[Omission]:
        study, name, term = self.conclusions.study, spare.name, quoted(spare.name)
        line = None if spare.numbers is None else on_location(scores, spare.numbers[:, None])
        fault = f"The {study.data.words.value}s also go with {name}, which the model leaves out"
        if spare.codes is None:
            if line is not None:
                yield Omission(name, line, fault, {"formula": self._formula_with(term)})
            return
        levels, term = np.unique(spare.codes), term if spare.numbers is None else f"C({term})"
        changes = {"formula": self._formula_with(term)}
        changes |= {} if study.aim == EFFECTS or len(levels) > _MOST_COMPARED else {"compare": name}
        if (means := on_location(scores, 1.0 * (spare.codes[:, None] == levels[1:]))) is not None:
            own = changes
            if line is not None and len(levels) > 2 and line.share > _MOSTLY * means.share:
                own = {"formula": self._formula_with(quoted(name))}
            elif len(levels) > 2 and study.aim != EFFECTS and study.layout.has_kernel:
                own = {"formula": self._formula_with(f"(1|{quoted(name)})")}
            elif len(levels) > _MOST_COMPARED and study.data.grouping is not None:
                # There is one column of lots, and the finer one has the scatter of both.
                own = {"formula": " + ".join([*terms_of(study), f"(1|{quoted(name)})"])}
            yield Omission(name, means, fault, own)
        is_free = study.layout.family.sigma is None and not study.options.spread
        if is_free and (spreads := on_spread(scores, spare.codes)) is not None:
            fault = f"The scatter differs with {name}, which the model leaves out"
            yield Omission(name, spreads, fault, changes | {"spread": term})

    def _formula_with(self, term: str) -> str:
        formula = self.conclusions.study.options.formula
        return f"{formula} + {term}" if formula and formula.strip() != "1" else term

    @cached_property
    def omissions(self) -> list[Omission]:
        """The clearest first. Their p-values allow for all the tests together, by Bonferroni."""
        found = []
        for one in sorted(self._tested, key=lambda one: one.dependence.p_value):
            if (p_value := len(self._tested) * one.dependence.p_value) < LEVEL:
                found.append(one._replace(dependence=one.dependence._replace(p_value=p_value)))
        return found

    @cached_property
    def wider(self) -> Wider | None:
        """The first omission that matters to the conclusion."""
        for omission in () if self._is_own else self.omissions[:_MOST_RUN]:
            with (
                suppress(an.DataError, an.NoEstimateError),
                warnings.catch_warnings(action="ignore", category=an.AnalysisWarning),
            ):
                if self._matters(found := self._run(omission)):
                    return found
        return None

    def _run(self, omission: Omission) -> Wider:
        assert self.read is not None
        # A doubt about how the column is spelled is no reason to pass it over.
        changes: dict[str, Any] = {
            "as_is": list(filter(None, self.read[0].names)),
            **omission.changes,
        }
        options = replace(self.conclusions.study.options, **changes)
        study = Study.of(read_table(self.read[0], options)[1], options, "")[0]
        conclusions = Conclusions.of(study)
        judgements = {one.text: Judgement.of(conclusions, one) for one in options.requirements}
        fit = conclusions.fit
        assessment = None if fit is None else Assessment(fit, study.predictions, study.settings)
        return Wider(omission, conclusions, judgements, assessment)

    @property
    def _is_of_an_effect(self) -> bool:
        """One that the wider model has too, under the same name."""
        return isinstance(self.lead, Stepped)

    def _matters(self, wider: Wider) -> bool:
        own, omission = self.conclusions, wider.omission
        if self.misfits and wider.assessment is not None and not wider.assessment.misfits:
            return True
        if self.judgements:
            return any(map(wider.changes, self.judgements))
        if not self._is_of_an_effect or "spread" in omission.changes or not omission.is_unused:
            return omission.dependence.share >= _NOTABLE
        if own.fit is None or (other := wider.conclusions.fit) is None:
            return False
        before, after = (self.lead.linear(fit.layout, fit.parameters) for fit in (own.fit, other))
        return bool(abs(after - before) >= 2 * MATTERS * own.fit.standard_error(self.lead))

    def overturns(self, judgement: Judgement) -> bool:
        """Whether that verdict holds only while something is left out."""
        wider = self.wider
        return wider is not None and judgement.verdict != NOT_SHOWN and wider.changes(judgement)

    def cures(self, holds: Callable[[Assessment], bool]) -> bool:
        return bool(self.wider and self.wider.assessment and holds(self.wider.assessment))

    @property
    def _for_the_user(self) -> list[Omission]:
        """What a PyMC model leaves out, if it explains a notable part of the scatter."""
        return [one for one in self.omissions if self._is_own and one.dependence.share >= _NOTABLE]

    def findings(self) -> Iterator[str]:
        for one in self._for_the_user[:1]:
            yield (
                f"{one.fault} ({digits.p_value(one.dependence.p_value)}). Name it in the formula, "
                "and take it into your model with bm.covariate or bm.group_effect."
            )
        if (wider := self.wider) is None:
            return
        omission, study, then = wider.omission, wider.conclusions.study, ""
        if wider.judgements:
            each = (f"{j.called} is {j.verdict}{j.reason}" for j in wider.judgements.values())
            then = f" Allowing for that, {'; '.join(each)}."
        elif self._is_of_an_effect and omission.is_unused and "spread" not in omission.changes:
            size = study.with_interval(self.lead, wider.conclusions.answer(self.lead).spread)
            then = f" Allowing for that, the {self.lead.label} is {size}."
        options = shlex.join(
            word for key, text in omission.changes.items() for word in (f"--{key}", text)
        )
        evidence = digits.p_value(omission.dependence.p_value)
        yield f"{omission.fault} ({evidence}).{then} To use it: {options}."

    def cautions(self) -> Iterator[str]:
        return self.findings()

    def passed(self) -> Iterator[str]:
        if self._for_the_user:
            return
        if names := list(self._unused)[:_MOST_RUN]:
            values = f"the {self.conclusions.layout.data.words.value}s"
            is_decision = self.conclusions.study.aim == DECISION
            then = "the conclusion stands" if is_decision else "that hardly changes this"
            then = "only slightly" if self._is_own else then
            yield f"{values} also go with {join_words(names)}, but {then}"
        elif any(one.is_unused for one in self._tested):
            yield "no unused column is seen to matter"

    @property
    def _unused(self) -> dict[str, float]:
        found: dict[str, float] = {}
        for one in self.omissions:
            if one.is_unused:
                found.setdefault(one.column, one.dependence.p_value)
        return found

    def json(self) -> dict[str, Any]:
        found = self.wider and {
            "column": self.wider.omission.column,
            "p_value": self.wider.omission.dependence.p_value,
            "options": self.wider.omission.changes,
            "verdict": self.wider.verdict,
        }
        return {
            "unused": [{"column": k, "p_value": v} for k, v in self._unused.items()],
            "left_out": found,
        }
