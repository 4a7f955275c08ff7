"""The result of an analysis: its conclusion, its challenges and its appendix."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

import analytic as an
from analytic.answers.answer import Answer
from analytic.checking.verdict import FITS, MISFIT
from analytic.data.wording import WORDINGS
from analytic.display import Table
from analytic.draws.chains import ChainHealth
from analytic.models.lot_layout import LotLayout
from analytic.questions.asked import Asked
from analytic.questions.base import Question
from analytic.questions.mean import Mean
from analytic.questions.quantile import Quantile
from analytic.questions.reliability import Reliability
from analytic.types import Array
from bayesmodels.analysis import digits
from bayesmodels.analysis.appendix.answers import Answers
from bayesmodels.analysis.appendix.challenges import Challenges
from bayesmodels.analysis.appendix.effects import Effects
from bayesmodels.analysis.appendix.fit import FitOfTheModel
from bayesmodels.analysis.appendix.formulas import OtherFormulas
from bayesmodels.analysis.appendix.gamma import GammaEstimators
from bayesmodels.analysis.appendix.influence import RowInfluence
from bayesmodels.analysis.appendix.levels import Comparison, LevelAgainst
from bayesmodels.analysis.appendix.lots import BetweenLots
from bayesmodels.analysis.appendix.outliers import Outliers
from bayesmodels.analysis.appendix.priors import PriorInfluence
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.case import Case
from bayesmodels.analysis.challenge import Challenge
from bayesmodels.analysis.conclusion_tables import by_figure, tables_of
from bayesmodels.analysis.figures import Figure
from bayesmodels.analysis.findings import Findings
from bayesmodels.analysis.forecast import Forecast, ForecastClaim
from bayesmodels.analysis.headline import Headline
from bayesmodels.analysis.methods import Methods
from bayesmodels.analysis.parameter_words import parameters_of
from bayesmodels.analysis.requirements import MET, NOT_MET
from bayesmodels.analysis.topic import Topic
from bayesmodels.analysis.verdicts import Judgement, worst_of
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

    Examples
    --------
    >>> import bayesmodels as bm
    >>> result = bm.analyze([52, 61, 70, 78, 85, 93, 101, 108, 117, 900], family="weibull")
    >>> result.screen.rows
    (10,)
    """

    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _lead: Headline
    _methods: Methods
    _shows_progress: bool = True
    _origin: Origin = field(default_factory=Origin)

    @property
    def conclusion(self) -> tuple[Figure, ...]:
        """Every number of the headline and of its table."""
        return tuple(figure for _, figure in self._lead.figures)

    @property
    def challenges(self) -> tuple[Challenge, ...]:
        """Every attempt to break the conclusion, each cause before what it may explain."""
        return tuple(self._case.challenges)

    @cached_property
    def findings(self) -> list[str]:
        """The conclusion, the challenges that matter most, and what it survived."""
        with self._working():
            return self._findings.sentences

    @cached_property
    def details(self) -> list[str]:
        """Every other sentence, with the verdict on the model first."""
        with self._working():
            return [sentence for topic in self._appendix for sentence in topic.details()]

    @cached_property
    def requirements(self) -> tuple[Judgement, ...]:
        """In the order given. Each has its `text`, its `verdict` ("met", "not met" or "not shown"),
        its `probability` by the model, and a `cautious_verdict`, which even under `trust_model`
        lets the hazard drift beyond the data.
        """
        return tuple(Judgement(self._lead, one) for one in self.belief.study.options.requirements)

    @property
    def requirement(self) -> Judgement | None:
        """The one of the `requirements` with the worst verdict."""
        return worst_of(self.requirements)

    @cached_property
    def forecast(self) -> Forecast | None:
        """Its `horizon` and `interval`; the model's own `estimate`, `median` and `model_interval`;
        and beyond the data the `cautious_interval`, which even under `trust_model` allows drift.
        """
        case = self._case
        if (claim := next((c for c in case.claims if isinstance(c, ForecastClaim)), None)) is None:
            return None
        own, beyond = (
            case.own[claim],
            (c.answers.get(claim) for c in case.challenges if c.kind == "beyond"),
        )
        cautious = next((one[0] for one in beyond if one), None)
        if case.drift.is_vouched_for and claim.beyond(self.belief):
            cautious = own
        return Forecast.of(claim, self.fit, self._lead.answers[claim][0], own, cautious)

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
    def belief(self) -> Belief:
        """What the model says of all the rows: `fit`, `summaries` by method, and `quantiles`."""
        return self._case.belief

    @property
    def belief_without_flagged(self) -> Belief | None:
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
        return self._case.check

    @property
    def families(self) -> an.FamilyComparison | None:
        """The families by AIC."""
        return self._checking.families

    @property
    def screen(self) -> an.Screen | None:
        """The outlier screen."""
        return self._case.screen

    @property
    def lots(self) -> an.LotScreen | None:
        """Whether the lots differ, and which do not belong."""
        return self._case.lots

    @property
    def flagged_under(self) -> dict[str, Array]:
        """By family, which of the flags a screen under it also raises."""
        return self._outliers.flagged_under

    @property
    def influence(self) -> an.Influence | None:
        """The deletion of each row."""
        return self._case.changes.influence

    @property
    def masking(self) -> an.Masking | None:
        """The pairs of rows that hide each other."""
        return self._case.changes.masking

    @property
    def priors(self) -> dict[str, str]:
        """The user's priors, as text."""
        return self.belief.study.prior_texts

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

    @property
    def _case(self) -> Case:
        return self._lead.case

    @cached_property
    def _findings(self) -> Findings:
        # What a model says of its own parts is not to be repeated once it is rejected.
        own = [] if self._case.misfit_matters else self._of_the_model
        topics = self._checking, self._outliers, *own, self._methods
        remarks = [text for one in topics for text in one.remarks()]
        return Findings(self._lead, self.requirements, list(self._answers.remarks()), remarks)

    @cached_property
    def _focus(self) -> Question:
        """The answer that the appendix follows: a requirement's, or else the most particular."""
        if self.requirement is not None:
            return self.requirement.question
        study, order = self.belief.study, (Asked, Reliability, Mean, Quantile)
        named = list(filter(study.is_named, study.reported)) or study.reported
        questions = sorted(named, key=lambda one: order.index(type(one)))
        reached = (one for one in questions if np.isfinite(self.belief.answer(one).spread[1]))
        return next(reached, questions[0])

    @cached_property
    def _checking(self) -> FitOfTheModel:
        return FitOfTheModel(self._case, self._focus, self._case.misfit_matters)

    @cached_property
    def _answers(self) -> Answers:
        case, is_overruled = self._case, any(one.basis != "model" for one in self.conclusion)
        return Answers(self.belief, case.drift, is_overruled, case.model_free)

    @cached_property
    def _comparison(self) -> Comparison:
        return Comparison(self._answers)

    @cached_property
    def _effects(self) -> Effects:
        return Effects(self._case.sizes, self._case.changes)

    @cached_property
    def _outliers(self) -> Outliers:
        return Outliers(self._checking)

    @cached_property
    def _influence(self) -> RowInfluence:
        """For all lots: a row moves its own lot's effect too, and deletion does not follow it."""
        first = self._case.claims[0] if self._case.claims else None
        if isinstance(first, ForecastClaim) and first.running and self.fit and not self.data.lots:
            return RowInfluence(self._case.changes, first.question)
        moved = self._focus.for_lot(self.belief.layout, None)
        return RowInfluence(
            self._case.changes, self._focus if moved.key == self._focus.key else moved
        )

    @cached_property
    def _gamma(self) -> GammaEstimators:
        return GammaEstimators.of(self.belief.study)

    @cached_property
    def _of_the_model(self) -> list[Topic]:
        """Its other formulas, its lots and its priors."""
        belief, focus = self.belief, self._focus
        is_concluded = any(one.question.key == focus.key for one in self._case.claims)
        lots = (
            [BetweenLots(belief, focus, is_concluded, self.lots)]
            if isinstance(belief.layout, LotLayout)
            else []
        )
        return [OtherFormulas(belief), *lots, PriorInfluence(belief, focus)]

    @cached_property
    def _appendix(self) -> list[Topic]:
        return [
            self._checking,
            Challenges(self._findings),
            self._comparison,
            self._answers,
            self._effects,
            *self._of_the_model,
            self._outliers,
            self._influence,
            self._gamma,
            replace(self._methods, focus=self._focus),
        ]

    def _with_caution(self, answers: tuple[Answer, ...]) -> tuple[Answer, ...]:
        for one in answers:
            one.cautious_interval = self._case.drift.interval(one)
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

    def _banner(self) -> tuple[str, list[str]]:
        """The conclusion, in a tone that says how far to trust it."""
        findings, verdict = self._findings, self.requirement and self.requirement.verdict
        doubts = [one for one in findings.told if one.matters is not False]
        tone = FITS if verdict in (None, MET) and not doubts else "slight misfit"
        first = [findings.words.sentence(one) for one in doubts[:1]]
        return MISFIT if verdict == NOT_MET else tone, [*findings.conclusion, *first]

    def _key_numbers(self) -> list[Table]:
        tables = tables_of(self._lead, self._findings.compared)
        is_doubted, notes = self._case.misfit_matters or any(c.cures for c in self.challenges), []
        if parameters := parameters_of(self.belief):
            model = self.belief.layout.called + ", which does not fit" * is_doubted
            how = (
                "by maximum likelihood"
                if self.belief.likelihood_intervals
                else "from the posterior"
            )
            notes.append(f"The parameters ({how}) of {model}: {'; '.join(parameters)}.")
        notes += [] if is_doubted else self._effects.details()
        return [*tables[:-1], *(replace(one, notes=[*one.notes, *notes]) for one in tables[-1:])]

    def _sections(self, full: bool) -> list[Section]:
        sections = [
            Section("How the table was read", [self._reading, *self.notes]),
            Section("Findings", [*self.findings, *self._key_numbers()]),
            *self._asked_for(),
        ]
        if full:
            sections.append(Section("In detail", self.details))
            if pairs := [(c, one) for c, one in self._lead.figures if c.joint]:
                sections.append(Section("Every pair of levels", [by_figure(self._lead, pairs)]))
            more = (section for topic in self._appendix for section in topic.sections())
            shown = {section.title for section in sections}
            sections += [section for section in more if section.title not in shown]
        return [section for section in sections if section.blocks]

    def _asked_for(self) -> list[Section]:
        """The tables of --periods and of --mcmc; and for a gamma sample with outliers, its fits."""
        by_period = []
        for claim, figure in self._lead.figures:
            if isinstance(claim, ForecastClaim) and self.forecast:
                by_period = self.forecast.sections(self.belief.study, figure)
        has_outliers = self.family == "gamma" and self.screen is not None and self.screen.rows
        gamma = self._gamma.sections() if has_outliers else ()
        return [*by_period, *gamma, *replace(self._methods, focus=self._focus).compared()]

    def _sections_as_a_group(self) -> list[Section]:
        """The tables that the options ask for, which its row in a table of groups cannot hold."""
        if self._full:
            return self._sections(True)[1:]
        compared = self._comparison.sections() if self.belief.study.options.compare else ()
        return [*compared, *self._asked_for()]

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
            "conclusion": [one.record() for one in self.conclusion],
            "requirement": self.requirement and self.requirement.record(),
            "requirements": [one.record() for one in self.requirements],
            "forecast": self.forecast and self.forecast.record(),
            "levels_compared": self._findings.compared and self._findings.compared.record(),
            "lots": None,
        }
        for topic in self._appendix:
            found |= topic.json()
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

    def _draw_challenges(self, ax: Any, label: str | None = None) -> Any:
        return self._lead.draw(ax, label)

    @property
    def _title(self) -> str | None:
        return self.belief.study.options.title

    def _every_finding(self) -> list[str]:
        return self._findings.telling(self._findings.told)

    def _pictures_in_a_notebook(self) -> Iterable[Plan]:
        return self._appendix[1].pictures()

    def _pictures(self) -> Iterator[Plan]:
        """The first shows the conclusion, and the second its challenges."""
        from bayesmodels.analysis.picture import Picture  # this loads Matplotlib

        yield from filter(None, [Picture(self._lead, self._findings.compared).plan()])
        yield from self._pictures_in_a_notebook()

    def _more_pictures(self) -> Iterator[Plan]:
        checking, _, *others = self._appendix
        ages = []
        if (forecast := self.forecast) is not None and forecast.cautious_interval:
            ages = [min(self.data.oldest + forecast.horizon, forecast.warranty)]
        yield from self._answers.beyond_the_data([one.question for one in self._case.claims], ages)
        yield from (plan for topic in (checking, *others) for plan in topic.pictures())
