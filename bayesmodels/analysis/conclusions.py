"""What one set of rows says: its fit, its posterior by each method, and the answers."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

import analytic as an
from analytic.answers.bounds import cautious_bound, rests_on_survivors, zero_failure_bound
from analytic.answers.questions import Point, Question
from analytic.answers.terms import TermTest, term_tests
from analytic.fitting.climbing import NoMaximum
from analytic.fitting.fit import fit_layout
from analytic.fitting.residuals import Estimated
from analytic.models.layout import Layout
from analytic.posterior.general import AdaptivePosterior, Landscape, general_posterior
from analytic.posterior.methods import needs_sampling, posterior_of
from analytic.posterior.sensitivity import PowerScaling
from analytic.types import Array
from bayesmodels.analysis.study import Study

LARGE = 5000  # rows beyond which a good Laplace approximation stands in for sampling
_NEAR_NORMAL = 0.1
_DRAWS = 20_000


@dataclass(frozen=True)
class Answer:
    """One question's answer. `posterior` is by method, and the first is the one to quote."""

    question: Question
    estimate: float | None  # by maximum likelihood
    posterior: dict[str, an.Estimate]
    lower_bound: float | None  # one-sided, at the study's level
    likelihood_interval: tuple[float, float] | None = None  # given where there is no posterior
    row_by_row: Array | None = None  # the estimate without each row
    upper_bound: float | None = None  # of a mean, or an upper percentile

    @property
    def prob(self) -> float | None:
        return self.question.prob

    @property
    def time(self) -> float | None:
        return self.question.time

    @property
    def at(self) -> Point:
        return self.question.at

    @property
    def label(self) -> str:
        return self.question.label

    @property
    def spread(self) -> tuple[float, float, float]:
        """The interval's low end, the value to quote, and the high end."""
        for one in self.posterior.values():
            return one.equal_tailed[0], one.median, one.equal_tailed[1]
        if self.estimate is not None and self.likelihood_interval is not None:
            return self.likelihood_interval[0], self.estimate, self.likelihood_interval[1]
        bound = float(self.lower_bound or 0.0)
        return 0.99 * bound, bound, np.inf


@dataclass(eq=False)
class Conclusions:
    """`no_fit` and `no_posterior` say why either is missing."""

    study: Study
    layout: Layout
    fit: an.Fit | None
    _posteriors: dict[str, an.Posterior | None]  # None for one that was released
    no_fit: str | None = None
    no_posterior: str | None = None
    notes: list[str] = field(default_factory=list)
    _answers: dict[str, Answer] = field(default_factory=dict)

    @classmethod
    def of(cls, study: Study, data: an.Observations | None = None) -> "Conclusions":
        """For the study's own rows, or for some of them."""
        layout = study.layout if data is None else study.layout.afresh(data)
        fit, no_fit, priors = None, None, study.plain_priors
        try:
            fit = fit_layout(layout)
        except an.NoEstimateError as error:
            has_bound = rests_on_survivors(layout)
            if not (study.options.informed or has_bound or isinstance(error, NoMaximum)):
                raise
            no_fit = error.cause
            if has_bound and not study.options.informed:
                return cls(study, layout, None, {}, no_fit, no_fit)
        found = cls(study, layout, fit, {}, no_fit)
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
                layout.data._lots and layout.data._lots.asked(one) is not None
                for one in study.points
            ):
                raise
            found.no_posterior = str(error)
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

    @property
    def centre(self) -> Estimated | None:
        """What residuals are taken from."""
        return self.fit

    @cached_property
    def scaling(self) -> PowerScaling | None:
        """For the sensitivity to the priors, if any is proper."""
        if not isinstance(posterior := self.posterior, AdaptivePosterior):
            return None
        has_priors = self.study.options.informed or self.landscape.priors(given=False)
        return PowerScaling.about(posterior) if has_priors else None

    def by(self, method: str) -> an.Posterior:
        seed = self.study.options.seed
        if self.fit is not None and not self.uses_general_engine:
            return posterior_of(self.fit, method, seed=seed)
        return general_posterior(self.landscape, method, None, seed, quiet=True)

    def _compute(self) -> None:
        laplace = self.by("laplace")
        sampled = self.uses_general_engine or (self.fit is not None and needs_sampling(self.fit))
        if (
            sampled
            and len(self.layout.data) > LARGE
            and laplace.diagnostics["normal_error"] < _NEAR_NORMAL
        ):
            self._posteriors = {"laplace": laplace}
            self.notes.append(
                "With this much data the Laplace approximation is excellent, so it is quoted."
            )
            return
        try:
            self._posteriors = {"exact": self.by("exact"), "laplace": laplace}
        except an.NoEstimateError as error:
            self._posteriors = {"laplace": laplace}
            self.notes.append(f"Only an approximation is shown. {error}")

    def add(self, method: str, posterior: an.Posterior, first: bool = False) -> None:
        added: dict[str, an.Posterior | None] = {method: posterior}
        self._posteriors = added | self._posteriors if first else self._posteriors | added
        self.no_posterior = None
        self._answers.clear()
        vars(self).pop("summaries", None)

    def release(self) -> None:
        """Keep the answers but not the draws behind them, which are made again if asked for."""
        _ = self.answers, self.summaries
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
        return next(iter(self.posteriors.values()), None)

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

    def parameter(self, name: str) -> tuple[float, float, float]:
        """As `Answer.spread`."""
        if self.method is not None:
            kept = vars(self).get("summaries", {}).get(self.method)
            if kept is not None and name in kept.estimates:
                return kept[name].equal_tailed[0], kept[name].median, kept[name].equal_tailed[1]
            marginal = self.posteriors[self.method][name]
            low, high = marginal.equal_tailed(self.study.options.level)
            return low, marginal.median, high
        assert self.fit is not None
        low, high = self.fit.likelihood_interval(name, level=self.study.options.level)
        return low, self.fit.params[name], high

    @property
    def tests_by_posterior(self) -> bool:
        return self.layout.model._several_maxima and bool(self.method)

    def term_tests(self, terms: Mapping[str, Any], formula: str | None) -> list[TermTest]:
        if self.fit is None or not terms:
            return []
        draws, posterior = None, self.posterior
        if self.tests_by_posterior and posterior is not None:
            draws = posterior._sample(_DRAWS, np.random.default_rng(0))
        return term_tests(self.fit, terms, formula, draws)

    def spread_of(self, function: Callable[[Array], Array]) -> tuple[float, float, float]:
        """The same for any function of the parameters that has no bounds."""
        level = self.study.options.level
        if (posterior := self.posterior) is not None:
            marginal = posterior._marginal(function)
            (low, high), centre = marginal.equal_tailed(level), marginal.median
        else:
            assert self.fit is not None
            low, high = self.fit._profile(function, level)
            centre = float(function(self.fit.parameters))
        return low, centre, high

    @property
    def answers(self) -> tuple[Answer, ...]:
        return tuple(map(self.answer, self.study.questions))

    @property
    def spoken(self) -> tuple[Answer, ...]:
        return tuple(map(self.answer, self.study.spoken))

    @property
    def quantiles(self) -> tuple[Answer, ...]:
        return tuple(
            self.answer(one) for one in self.study.questions if one.prob and not one.offered
        )

    def answer(self, question: Question) -> Answer:
        if question.label not in self._answers:
            level, fit = self.study.options.level, self.fit
            marginals: dict[str, an.Marginal] = {}
            for method, one in self.posteriors.items():
                with suppress(*[an.NoEstimateError] * bool(marginals)):  # a further one may decline
                    marginals[method] = question.marginal(one)
            estimate = interval = None
            if fit is not None:
                estimate = question.estimate(fit)
                if not marginals:
                    low, high = question.likelihood_ends(fit, level, (-1, 1))
                    interval = low, high
            posterior = {method: an.Estimate._of(one, level) for method, one in marginals.items()}
            quoted = next(iter(marginals.values()), None)
            lower = self.bound(question, -1, quoted)
            upper = (
                self.bound(question, 1, quoted) if question.is_mean or question.offered else None
            )
            answer = Answer(question, estimate, posterior, lower, interval, upper_bound=upper)
            self._answers[question.label] = answer
        return self._answers[question.label]

    def bound(self, question: Question, side: int, marginal: an.Marginal | None) -> float | None:
        """One-sided. Under a user's priors the likelihood alone has no say, nor with lots.

        Of a few lots the likelihood is far too bold, and of one it says nothing.
        """
        options = self.study.options
        fit = None if (options.informed or self.layout.data.lots) and marginal else self.fit
        found = cautious_bound(question, side, options.level, marginal, fit)
        if found is None and side < 0 and rests_on_survivors(self.layout):
            return zero_failure_bound(self.layout, question, options.level)
        return found

    @cached_property
    def without_priors(self) -> "Conclusions | None":
        """The same rows without the user's priors; None if they give no answer then."""
        plain = replace(self.study.options, priors=None, earlier=None, earlier_weight=1.0)
        study = replace(self.study, options=plain, earlier=None)
        with (
            suppress(an.DataError, an.NoEstimateError),
            warnings.catch_warnings(action="ignore", category=an.AnalysisWarning),
        ):
            return Conclusions.of(study, self.layout.data)
        return None

    def without_lots(self, lots: Iterable[str]) -> "Conclusions | None":
        with suppress(an.DataError, an.NoEstimateError):
            return Conclusions.of(self.study, self.layout.data.without_lots(list(lots)))
        return None

    def without(self, rows: Iterable[int], whole: bool = False) -> "Conclusions | None":
        """None if the other rows leave no answer."""
        with suppress(an.DataError, an.NoEstimateError):
            return Conclusions.of(self.study, self.layout.data.without(list(rows), whole=whole))
        return None
