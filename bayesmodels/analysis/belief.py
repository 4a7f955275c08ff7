"""What one set of rows says: its fit, its posterior by each method, and the answers."""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

import analytic as an
from analytic.answers.answer import Answer, Spread
from analytic.answers.bounds import Guard
from analytic.answers.limit import Limit, LimitAnswer
from analytic.answers.survivors import Count, Survivors
from analytic.answers.terms import Factors, TermTest, posterior_term_tests, term_tests
from analytic.checking.from_draws import FromDraws
from analytic.errors import Confounded, Improper, Undefined
from analytic.fitting.climbing import NoMaximum
from analytic.fitting.fit import fit_layout
from analytic.fitting.residuals import Estimated
from analytic.models.drifting import Drifting
from analytic.models.layout import Layout
from analytic.posterior.assignment import choose_quantities
from analytic.posterior.centre import Centre
from analytic.posterior.drifting import DriftingPosterior, drifting_posterior
from analytic.posterior.general import AdaptivePosterior, Landscape, general_posterior
from analytic.posterior.methods import needs_sampling, posterior_of
from analytic.posterior.sensitivity import PowerScaling
from analytic.questions.base import LOWER, Question
from analytic.questions.parameters import Named
from analytic.questions.prediction import Prediction
from analytic.questions.quantile import Quantile
from analytic.sizes import LARGE
from analytic.types import Array
from bayesmodels.analysis.censored_cells import censored_cells
from bayesmodels.analysis.study import Study

_NEAR_NORMAL = 0.1
_MOST_KEPT = 16


def _survivors(study: Study, layout: Layout) -> Survivors | None:
    priors = study.plain_priors
    return None if priors is None else Survivors.of(study.pooled(layout), priors, study.points[0])


def _count(study: Study, layout: Layout) -> Count | None:
    return None if study.options.informed else Count.of(layout)


def _is_counted(study: Study, layout: Layout) -> bool:
    """Whether the bare count answers the requirements, or else something that was asked for."""
    if (count := _count(study, layout)) is None:
        return False
    if requirements := study.options.requirements:
        return all(
            count.settles(q, one.limit) for one in requirements for q in study.required_by(one)
        )
    named = filter(study.is_named, study.reported)
    return any(count.bound(one, study.options.level, LOWER, None) for one in named)


def _limit(study: Study, layout: Layout) -> Limit | None:
    """A forecast would need both bounds, and a prior gives a posterior."""
    options = study.options
    if not layout.has_kernel or options.informed or options.mcmc or options.forecast:
        return None
    with suppress(an.DataError, an.NoEstimateError):  # the fit's own error says more
        return Limit.of(layout, list(censored_cells(study, layout.data).values()), options.seed)
    return None


def _what_a_count_shows(study: Study, layout: Layout) -> str:
    """For the error that asks for a shape."""
    if (count := _count(study, layout)) is None or layout.data.failures:
        return ""
    age = float(np.quantile(count.data.y, 0.5, weights=count.data.count, method="inverted_cdf"))
    least = np.floor(1000 * (count.reliability(age, study.options.level, LOWER) or 0)) / 1000
    return (
        f" Under any distribution they show R({age:.10g})>{least:g} at {study.level}, which "
        f"--reliability-at {age:.10g} gives; only for later ages is a shape needed."
    )


@dataclass(eq=False)
class Belief:
    """`no_fit` and `no_posterior` say why either is missing."""

    study: Study
    layout: Layout
    fit: an.Fit | None
    _posteriors: dict[str, an.Posterior | None]  # None for one that is made when asked for
    no_fit: str | None = None
    no_posterior: str | None = None
    is_improper: bool = False  # and not merely beyond the analytic methods
    is_confounded: bool = False  # whether only a prior tells some covariates apart
    limit: Limit | None = None  # in place of both, where a level has no events
    notes: list[str] = field(default_factory=list)
    _exact_failed: bool = False
    _answers: dict[str, Answer] = field(default_factory=dict)
    _without: dict[tuple[int, ...], "Belief | None"] = field(default_factory=dict)

    @classmethod
    def of(cls, study: Study, data: an.Observations | None = None) -> "Belief":
        """For the study's own rows, or for some of them."""
        return cls._of_layout(study, study.layout if data is None else study.layout.afresh(data))

    def under(self, layout: Layout) -> "Belief | None":
        """That of another model of the same rows; None if it gives no answer."""
        with suppress(an.DataError, an.NoEstimateError):
            return Belief._of_layout(self.study, layout.afresh(layout.data))
        return None

    @classmethod
    def _of_layout(cls, study: Study, layout: Layout) -> "Belief":
        fit, no_fit, priors, is_confounded = None, None, study.plain_priors, False
        try:
            fit = fit_layout(layout)
        except Confounded as error:
            if not study.options.informed:
                raise
            no_fit, is_confounded = an.NoEstimateError(error).cause, True
            if _survivors(study, layout):
                return cls(study, layout, None, {}, no_fit, no_fit, is_confounded=True)
        except an.NoEstimateError as error:
            no_fit = error.cause
            if _survivors(study, layout) or _is_counted(study, layout):
                return cls(study, layout, None, {}, no_fit, no_fit)
            if (limit := _limit(study, layout)) is not None:
                return cls(study, layout, None, {}, no_fit, no_fit, limit=limit)
            if not (study.options.informed or isinstance(error, NoMaximum)):
                raise type(error)(f"{error}{_what_a_count_shows(study, layout)}") from None
        found = cls(study, layout, fit, {}, no_fit, is_confounded=is_confounded)
        if priors is None:
            found.no_posterior = "Only PyMC can use an array of priors."
            if not study.options.mcmc:
                raise an.DataError(f"{found.no_posterior} Add --mcmc (mcmc=True).")
            return found
        try:
            found._compute()
        except an.NoEstimateError as error:
            if fit is None and not study.options.mcmc:
                raise
            if any(
                layout.data.grouping and layout.data.grouping.asked(one) is not None
                for one in study.points
            ):
                raise
            found.no_posterior, found.is_improper = str(error), isinstance(error, Improper)
        return found

    @property
    def uses_general_engine(self) -> bool:
        return self.study.options.informed or not self.layout.has_kernel

    @cached_property
    def landscape(self) -> Landscape:
        starts = None
        if self.fit is not None and self.layout.has_kernel:
            starts = self.fit.parameters[None]
        return Landscape.of(
            self.layout,
            self.study.plain_priors,
            self.study.points[0],
            starts,
            earlier=self.study.earlier,
        )

    @cached_property
    def centre(self) -> Estimated | None:
        """What residuals are taken from."""
        if self.is_checked_by_draws and (posterior := self.posterior) is not None:
            return Centre.of(posterior)
        return self.fit

    @property
    def is_checked_by_draws(self) -> bool:
        """Where no fit can stand for the model, which is then compared with no other."""
        return self.study.options.is_own or not self.layout.model._has_a_fit or self.is_confounded

    @property
    def default_priors(self) -> dict[str, str]:
        """Those of the parameters that a model adds."""
        if isinstance(posterior := self.posterior, DriftingPosterior):
            return posterior.target.priors(given=False)
        is_analytic = self.uses_general_engine and self.method not in (None, "mcmc")
        return self.landscape.priors(given=False) if is_analytic else {}

    @cached_property
    def scaling(self) -> PowerScaling | None:
        """For the sensitivity to the priors, if any is proper."""
        if not isinstance(posterior := self.posterior, AdaptivePosterior | DriftingPosterior):
            return None
        has_priors = self.study.options.informed or self.default_priors
        return PowerScaling.of_any(posterior) if has_priors else None

    def by(self, method: str) -> an.Posterior:
        study, seed = self.study, self.study.options.seed
        if isinstance(self.layout.model, Drifting):
            knowledge = study.plain_priors, study.points[0], study.earlier
            return drifting_posterior(self.layout, *knowledge, method, None, seed)
        if self.fit is not None and not self.uses_general_engine:
            return posterior_of(self.fit, method, seed=seed)
        return general_posterior(self.landscape, method, None, seed, quiet=True)

    def _compute(self) -> None:
        sampled = self.uses_general_engine or (self.fit is not None and needs_sampling(self.fit))
        laplace = self.by("laplace") if sampled and len(self.layout.data) > LARGE else None
        if laplace is not None and laplace.diagnostics["normal_error"] < _NEAR_NORMAL:
            self._posteriors = {"laplace": laplace}
            self.notes.append(
                "With this much data the Laplace approximation is excellent, so it is quoted."
            )
            return
        if self.uses_general_engine and not isinstance(self.layout.model, Drifting):
            _ = self.landscape  # if that fails, so does every method
        try:
            self._posteriors = {"exact": self.by("exact"), "laplace": laplace}
        except an.NoEstimateError as error:
            self._posteriors = {"laplace": laplace or self.by("laplace")}
            self.notes.append(f"Only an approximation is shown. {error}")
            self._exact_failed = True

    @property
    def is_rough(self) -> bool:
        """Whether a normal approximation is quoted, of a posterior that is far from normal."""
        return self._exact_failed and self.method == "laplace"

    def add(self, method: str, posterior: an.Posterior, first: bool = False) -> None:
        added: dict[str, an.Posterior | None] = {method: posterior}
        self._posteriors = added | self._posteriors if first else self._posteriors | added
        self.no_posterior = None
        self._answers.clear()
        for name in ("summaries", "guard"):
            vars(self).pop(name, None)

    def release(self) -> None:
        """Keep the answers but not the draws behind them, which are made again if asked for."""
        _ = self.answers, self.summaries
        for answer in self._answers.values():
            answer.release()
        vars(self).pop("guard", None)
        self._without = {}
        self.layout.last_answers.clear()
        self._posteriors = {m: one if m == "mcmc" else None for m, one in self._posteriors.items()}

    @property
    def posteriors(self) -> dict[str, an.Posterior]:
        found = {method: one or self.by(method) for method, one in self._posteriors.items()}
        self._posteriors = dict(found)
        return found

    @property
    def method(self) -> str | None:
        return next(iter(self._posteriors), None)

    @property
    def posterior(self) -> an.Posterior | None:
        if (method := self.method) is not None and self._posteriors[method] is None:
            self._posteriors[method] = self.by(method)
        return next(iter(self._posteriors.values()), None)

    @property
    def reported_names(self) -> list[str]:
        """The coefficients and σ, which the JSON promises, and the family's own names for them."""
        layout = self.layout
        if not layout.has_kernel:
            return list(layout.shown)
        own = [name for name in layout.shown if name != "mu"]
        sigma = ["sigma"] if layout.family.sigma is None else []
        return list(dict.fromkeys([*layout.data.terms, *own, *sigma]))

    @cached_property
    def summaries(self) -> dict[str, an.Summary]:
        names, level = self.reported_names, self.study.options.level
        return {method: one._summary(names, level) for method, one in self.posteriors.items()}

    @cached_property
    def likelihood_intervals(self) -> dict[str, tuple[float, float]]:
        """Of the parameters, where there is no posterior."""
        if self.fit is None or self.method:
            return {}
        level = self.study.options.level
        return {
            name: self.fit.likelihood_interval(name, level=level) for name in self.reported_names
        }

    @property
    def level(self) -> float:
        return self.study.options.level

    @cached_property
    def guard(self) -> Guard:
        """Under a user's priors the likelihood alone has no say, nor with lots.

        Of a few lots the likelihood is far too bold, and of one it says nothing.
        """
        posterior, informed = self.posterior, self.study.options.informed
        fit = None if (informed or self.layout.data.lots) and posterior else self.fit
        study, layout = self.study, self.layout
        survivors = None if posterior or fit else _survivors(study, layout)
        counts_failures = not self.has_a_prior_on_life
        return Guard(
            self.level,
            study.pooled(layout),
            posterior,
            fit,
            counts_failures,
            survivors,
            _count(study, layout),
        )

    @property
    def has_a_prior_on_life(self) -> bool:
        if not self.study.options.priors:
            return False
        priors, first = self.study.options.priors, self.layout.location.columns.start
        chosen = choose_quantities(self.layout, priors, self.study.points[0])
        return any(one.column == first and prior is not None for _, one, prior in chosen)

    @cached_property
    def vector(self) -> Array | None:
        """Parameters that stand for the model, in seeing what kind of model it is."""
        if self.fit is not None:
            return self.fit.parameters
        if (posterior := self.posterior) is None:
            return None if self.limit is None else self.limit.vector
        return self.layout.typical(posterior.sample_vectors(500, np.random.default_rng(0)))

    def term_tests(self, terms: Factors, formula: str | None) -> list[TermTest]:
        """By the posterior where it knows more than the likelihood; and where the likelihood has
        several maxima, since the fits with and without a term may describe different populations.
        """
        if not terms:
            return []
        if self.limit is not None:
            return self.limit.term_tests(terms)
        if self.tests_by_posterior and (posterior := self.posterior) is not None:
            return posterior_term_tests(posterior, terms, formula)
        return [] if self.fit is None else term_tests(self.fit, terms, formula)

    @property
    def tests_by_posterior(self) -> bool:
        knows_more = self.study.options.informed or self.layout.model._several_maxima
        return knows_more and bool(self.method)

    def answer(self, question: Question) -> Answer:
        if question.key not in self._answers:
            self._answers[question.key] = (
                LimitAnswer(question, self, self.limit) if self.limit else Answer(question, self)
            )
        return self._answers[question.key]

    def answer_if_defined(self, question: Question) -> Answer | None:
        """None for such as a ratio of lives that are never reached."""
        answer = self.answer(question)
        try:
            return None if answer.is_only_bounded or not answer.spread else answer
        except Undefined:
            del self._answers[question.key]
            return None

    def parameter(self, name: str) -> Spread:
        return self.answer(Named(name)).spread

    @property
    def answers(self) -> tuple[Answer, ...]:
        return tuple(map(self.answer, self.study.questions))

    @property
    def reported(self) -> tuple[Answer, ...]:
        return tuple(map(self.answer, self.study.reported))

    def answers_of(self, kind: type[Prediction]) -> tuple[Answer, ...]:
        return tuple(self.answer(one) for one in self.study.predictions if isinstance(one, kind))

    @property
    def quantiles(self) -> tuple[Answer, ...]:
        offered = self.study.is_offered
        return tuple(one for one in self.answers_of(Quantile) if not offered(one.question))

    @cached_property
    def without_priors(self) -> "Belief | None":
        """The same rows without the user's priors; None if they give no answer then."""
        plain = replace(self.study.options, priors=None, earlier=None, earlier_weight=1.0)
        study = replace(self.study, options=plain, earlier=None)
        with (
            suppress(an.DataError, an.NoEstimateError),
            warnings.catch_warnings(action="ignore", category=an.AnalysisWarning),
        ):
            return Belief.of(study, self.layout.data)
        return None

    def without_lots(self, lots: Iterable[str]) -> "Belief | None":
        with suppress(an.DataError, an.NoEstimateError):
            return Belief.of(self.study, self.layout.data.without_lots(list(lots)))
        return None

    def without(self, rows: Iterable[int], whole: bool = False) -> "Belief | None":
        """None if the other rows leave no answer. The last few are kept."""
        if (key := (whole, *sorted(rows))) not in self._without:
            self._without = dict(list(self._without.items())[-_MOST_KEPT:]) | {key: None}
            with suppress(an.DataError, an.NoEstimateError):
                self._without[key] = self._on(self.layout.data.without(key[1:], whole=whole))
        return self._without[key]

    def _on(self, rest: an.Observations) -> "Belief":
        return Belief.of(self.study, rest)

    def assessed_by_draws(self) -> FromDraws:
        study, posterior = self.study, self.posterior
        assert posterior is not None
        return FromDraws.of(posterior, study.predictions, study.settings, study.other_questions)

    @cached_property
    def agreement(self) -> float | None:
        """The p-value of the earlier data's having the same parameters as the new."""
        earlier = self.study.earlier
        return None if earlier is None else earlier.agreement(self.layout)
