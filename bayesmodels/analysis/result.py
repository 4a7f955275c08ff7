"""The result of an analysis: its steps, gathered."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

import analytic as an
from analytic.answers.answer import Answer
from analytic.checking.verdict import FITS, MISFIT
from analytic.data.wording import WORDINGS
from analytic.display import Table
from analytic.draws.chains import ChainHealth
from analytic.questions.mean import Mean
from analytic.questions.reliability import Reliability
from analytic.types import Array
from bayesmodels.analysis import digits
from bayesmodels.analysis.brief import Brief
from bayesmodels.analysis.conclusions import Conclusions
from bayesmodels.analysis.requirements import MET, NOT_MET
from bayesmodels.analysis.steps.answers import Answers
from bayesmodels.analysis.steps.base import Step
from bayesmodels.analysis.steps.checking import Checking
from bayesmodels.analysis.steps.compare import Comparison, LevelAgainst
from bayesmodels.analysis.steps.effects import Effects
from bayesmodels.analysis.steps.forecast import Forecast
from bayesmodels.analysis.steps.formulas import OtherFormulas
from bayesmodels.analysis.steps.gamma import GammaEstimators
from bayesmodels.analysis.steps.influence import RowInfluence
from bayesmodels.analysis.steps.left_out import LeftOut
from bayesmodels.analysis.steps.lots import BetweenLots
from bayesmodels.analysis.steps.methods import Methods
from bayesmodels.analysis.steps.outliers import Outliers
from bayesmodels.analysis.steps.pile_up import PileUp
from bayesmodels.analysis.steps.priors import PriorInfluence
from bayesmodels.analysis.steps.requirement import Judgement, Specification
from bayesmodels.analysis.study import DECISION, EFFECTS
from bayesmodels.report.documents import SCHEMA, OfRows, Origin
from bayesmodels.report.pieces import Plan, Section
from bayesmodels.version import __version__

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(OfRows):
    """The result of `analyze`. It prints as the command does.

    A part that does not exist for these data is None, and the findings or the notes say why.

    Attributes
    ----------
    notes : tuple of str
        How the table was read, and what was assumed or left undone.
    warnings : tuple of str
        Reasons to read the results with care.
    forecast : object or None
        The `horizon`, the `estimate`, and the predictive `median`, `interval` and
        `cautious_interval`.

    Examples
    --------
    >>> import bayesmodels as bm
    >>> result = bm.analyze([52, 61, 70, 78, 85, 93, 101, 108, 117, 900], family="weibull")
    >>> result.screen.rows
    (10,)
    """

    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _specification: Specification
    forecast: Forecast | None
    _checking: Checking
    _answers: Answers
    _comparison: Comparison
    _effects: Effects
    _left_out: LeftOut
    _pile_up: PileUp
    _other_formulas: OtherFormulas
    _priors: PriorInfluence
    _outliers: Outliers
    _influence: RowInfluence
    _between_lots: BetweenLots | None
    _gamma: GammaEstimators
    _methods: Methods
    _shows_progress: bool = True
    _origin: Origin = field(default_factory=Origin)

    @property
    def _steps(self) -> list[Step]:
        """In the order in which they speak."""
        steps: list[Step | None] = [self._pile_up, self._checking, self._specification]
        steps += [self._comparison, self._answers]
        steps += [
            self.forecast,
            self._effects,
            self._other_formulas,
            self._left_out,
            self._between_lots,
        ]
        steps += [self._priors, self._outliers, self._influence, self._gamma, self._methods]
        return [step for step in steps if step is not None]

    @cached_property
    def _brief(self) -> Brief:
        finer = (self._other_formulas, self._between_lots, self._influence)
        return Brief(
            [step for step in (self._specification, self.forecast) if step is not None],
            self._answers,
            self._comparison,
            self._effects,
            self._left_out,
            self._pile_up,
            self._outliers,
            self._checking,
            [step for step in finer if step is not None],
            [self._priors, self._methods],
        )

    @cached_property
    def findings(self) -> list[str]:
        """The conclusion, whether to trust it, and what to do, in plain sentences."""
        with self._working():
            return self._brief.findings

    @cached_property
    def details(self) -> list[str]:
        """All that each step has to say, with the verdict on the model first."""
        with self._working():
            return [sentence for step in self._steps for sentence in step.findings()]

    @property
    def requirements(self) -> tuple[Judgement, ...]:
        """In the order given. Each has its `text`, its `verdict` ("met", "not met" or "not shown"),
        its `probability`, and a `cautious_verdict` that does not take the family on trust beyond
        the data.
        """
        return self._specification.judgements

    @property
    def requirement(self) -> Judgement | None:
        """The one of the `requirements` with the worst verdict."""
        return self._specification.worst

    @property
    def source(self) -> str:
        """The name of the table."""
        return self.belief.study.source

    @property
    def data(self) -> an.Observations:
        """The rows that were analysed."""
        return self.belief.study.data

    @property
    def family(self) -> str:
        """The family's name."""
        return self.belief.layout.family_name

    @property
    def label(self) -> str:
        """The name of the column of times."""
        return self.belief.study.label

    @property
    def unit(self) -> str:
        """That of the times; empty if it is not known."""
        return self.belief.study.unit

    @property
    def belief(self) -> Conclusions:
        """The conclusions from all rows: `fit`, `summaries` by method, and `quantiles`."""
        return self._answers.conclusions

    @property
    def belief_without_flagged(self) -> Conclusions | None:
        """The same without the flagged rows."""
        return self._outliers.without_flagged

    @property
    def fit(self) -> an.Fit | None:
        """The maximum likelihood fit."""
        return self.belief.fit

    @property
    def posterior(self) -> an.Posterior | None:
        """The posterior that the findings quote."""
        return self.belief.posterior

    @property
    def posteriors(self) -> dict[str, an.Posterior]:
        """By method, with the one that is quoted first."""
        return self.belief.posteriors

    @property
    def quantiles(self) -> tuple[Answer, ...]:
        """Each has its `prob`, `at`, `estimate`, `lower_bound`, `posterior` by method, and
        beyond the data a `cautious_interval`.
        """
        return self._with_caution(self.belief.quantiles)

    @property
    def reliability(self) -> tuple[Answer, ...]:
        """The same for each mission `time`."""
        return self._with_caution(self.belief.answers_of(Reliability))

    @property
    def means(self) -> tuple[Answer, ...]:
        """The same for each mean, with its `upper_bound`."""
        return self._with_caution(self.belief.answers_of(Mean))

    @property
    def asked(self) -> dict[str, Answer]:
        """The same for each function in `ask`, by its label."""
        answers = tuple(map(self.belief.answer, self.belief.study.asked))
        return {one.label: one for one in self._with_caution(answers)}

    @property
    def contrasts(self) -> list[LevelAgainst]:
        """For each answer and level: both `answers`, their `ratio` and `difference`, and the
        `probability_greater`.
        """
        return self._comparison.contrasts

    @property
    def model_check(self) -> an.ModelCheck | None:
        """The verdict on the model, and the alternatives."""
        return self._checking.check

    @property
    def families(self) -> an.FamilyComparison | None:
        """The families by AIC."""
        return self._checking.families

    @property
    def screen(self) -> an.Screen | None:
        """The outlier screen."""
        return self._checking.screen

    @property
    def lots(self) -> an.LotScreen | None:
        """Whether the lots differ, and which do not belong."""
        return None if self._between_lots is None else self._between_lots.screen

    @property
    def flagged_under(self) -> dict[str, Array]:
        """By family, which of the flags a screen under it also raises."""
        return self._outliers.flagged_under

    @property
    def influence(self) -> an.Influence | None:
        """The deletion of each row."""
        return self._influence.influence

    @property
    def masking(self) -> an.Masking | None:
        """The pairs of rows that hide each other."""
        return self._influence.masking

    @property
    def priors(self) -> dict[str, str]:
        """The user's priors, as text."""
        return self._priors.given

    @property
    def gamma(self) -> tuple[an.GammaFit, ...]:
        """The gamma estimators, for a plain sample under that family."""
        return self._gamma.fits

    @property
    def draws(self) -> Any:
        """The MCMC draws."""
        return self._methods.draws

    @property
    def health(self) -> ChainHealth | None:
        """Their `divergences`, `rhat`, `effective_size` and `problems`."""
        return self._methods.health

    @property
    def crosschecks(self) -> tuple[an.Crosscheck, ...]:
        """Each analytic posterior against the draws."""
        return self._methods.crosschecks

    def _with_caution(self, answers: tuple[Answer, ...]) -> tuple[Answer, ...]:
        for one in answers:
            one.cautious_interval = self._answers.caution.interval(one)
        return answers

    @property
    def _unusable(self) -> dict[str, str]:
        """The options that these data leave nothing to do, and why."""
        belief, found = self.belief, {}
        if self.screen is None and self.lots is None:
            found["alpha"] = "these data allow no outlier screen. Leave it out"
        if self.screen is None:
            found["side"] = "these data allow no screen of their rows. Leave it out"
        if self.draws is None:
            found["mcmc"] = f"there is no posterior to sample. {belief.no_posterior}".rstrip(".")
        if belief.fit is not None and belief.method is None:  # the likelihood alone answers
            for name in ("priors", "earlier"):
                found[name] = f"there is no posterior. {belief.no_posterior}".rstrip(".")
        return found

    @property
    def _heading(self) -> str:
        return f"Analysis of {self.source}"

    @property
    def _reading(self) -> str:
        rows = digits.counted(len(self.data), "row")
        lots = self.data.grouping and f", in {len(self.data.lots):,} {self.data.grouping.plural}"
        return f"Read {rows} of {self.source}{lots or ''}: {self.data.describe()}."

    @property
    def _wording(self) -> str:
        return next(name for name, words in WORDINGS.items() if words is self.data.words)

    @property
    def _full(self) -> bool:
        return self.belief.study.options.full

    def _headline(self) -> tuple[str, str]:
        checking = self._checking
        slight = checking.verdict == MISFIT and not checking.doubts
        return "slight misfit" if slight else checking.verdict, checking.headline()

    def _banner(self) -> tuple[str, list[str]]:
        """The conclusion, in a tone that says how far to trust it."""
        tone, _ = self._headline()
        if self.requirement is not None and tone != MISFIT:
            tone = {MET: tone, NOT_MET: MISFIT}.get(self.requirement.verdict, "slight misfit")
        doubted = self._left_out.wider or self._pile_up.piles or self._outliers.unexplained
        warning = self._brief.cautions[:1] if self._checking.doubts or doubted else []
        return "slight misfit" if tone == FITS and doubted else tone, [
            *self._brief.conclusion,
            *warning,
        ]

    def _key_numbers(self) -> Table | None:
        return table if (table := self._brief.table()).rows else None

    def _sections(self, full: bool) -> list[Section]:
        sections = [Section("How the table was read", [self._reading, *self.notes])]
        table = self._brief.table()
        sections.append(Section("Findings", [*self.findings, *([table] if table.rows else [])]))
        sections.append(Section("In detail", self.details if full else ()))
        for step in self._steps:
            sections += [*step.brief_sections(), *(step.sections() if full else ())]
        return [section for section in sections if section.blocks]

    def _sections_as_a_group(self) -> list[Section]:
        """The tables that the options ask for, which its row in a table of groups cannot hold."""
        if self._full:
            return self._sections(True)[1:]
        sections = [*self._comparison.sections()] if self.belief.study.options.compare else []
        sections += [one for step in self._steps for one in step.brief_sections()]
        self._answers.caution.release()
        return sections

    def _records(self) -> list[dict[str, Any]]:
        return [
            {"quantity": one.label, **one.at, "estimate": one.estimate}
            | dict(zip(("lower", "median", "upper"), one.spread, strict=True))
            | {"lower_bound": one.lower_bound, "upper_bound": one.upper_bound}
            for one in dict.fromkeys([*self.belief.answers, *self._comparison.answers])
        ]

    def _json(self) -> dict[str, Any]:
        data, study = self.data, self.belief.study
        found = {
            "schema": SCHEMA,
            "version": __version__,
            "wording": self._wording,
            "family": self.family,
            "model": study.layout.model.name,
            "n": data.n,
            "failures": data.failures,
            "units": data._units(),
            "unit": self.unit,
            "level": study.options.level,
            "requirement": None,
            "requirements": [],
            "forecast": None,
            "lots": None,
        }
        for step in self._steps:
            found |= step.json()
        notes = (self._reading, *self.notes)
        found |= {"findings": self.findings, "details": self.details}
        return found | {"notes": notes, "warnings": self.warnings}

    def _diagnostics(self) -> "pd.DataFrame":
        import pandas as pd

        data = self.data
        kinds = [data.exact, data.failed]
        read_as = {
            "lives": np.where(data.failed, "failed", "running"),
            "patients": np.where(data.failed, "event", "censored"),
            "values": np.select(kinds, ["measured", "below the limit"], "above the limit"),
        }
        columns = {"read_as": read_as.get(self._wording, read_as["lives"])}
        # New columns go last, so that the earlier ones keep their places.
        for part in (
            self._outliers.columns,
            self._influence.columns,
            self._outliers.explanations,
            self._answers.columns,
        ):
            columns |= part()
        return pd.DataFrame(columns, index=pd.Index(data.rows, name="row"))

    def _pictures(self) -> Iterator[Plan]:
        """The first is the one that shows the conclusion."""
        study, leading = self.belief.study, list[Step]()
        if study.levels is not None:
            leading.append(self._comparison)
        if study.aim == EFFECTS or study.options.at:
            is_a_line = len(study.covariates.by_name) == 1 or study.options.at
            leading.append(self._answers if is_a_line and study.levels is None else self._effects)
        plans = [
            plan for step in dict.fromkeys([*leading, *self._steps]) for plan in step.pictures()
        ]
        forecast = self.forecast
        ages = [forecast.last_age] if forecast and forecast.cautious_interval else []
        beyond = self._answers.beyond_the_data(study.concluded if not ages else (), ages)
        place = 0 if study.aim == DECISION and not (leading or self._checking.doubts) else 1
        yield from (*plans[:place], *beyond, *plans[place:])
