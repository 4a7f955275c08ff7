"""The posterior of one set of rows, by each method that applies."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import analytic as an
from analytic.draws.chains import ChainHealth
from analytic.draws.crosscheck import compare, matched
from analytic.families import Family
from analytic.models.single import single_layout
from analytic.posterior.methods import needs_sampling, posterior_of
from analytic.posterior.quantities import quantile_name
from bayesmodels.results import Belief, Point, QuantileResult
from bayesmodels.tables.design import Design

_LARGE = 5000  # rows beyond which a good Laplace approximation stands in for sampling
_GOOD_MISFIT = 0.1


class Posteriors(NamedTuple):
    by_method: dict[str, an.Posterior]  # the one to quote comes first
    notes: list[str]
    draws: Any = None
    health: ChainHealth | None = None
    crosschecks: tuple[an.Crosscheck, ...] = ()
    missing: str | None = None  # why there is no posterior


@dataclass(frozen=True)
class Request:
    """What the user wants to know, and under which assumptions."""

    family: Family
    known: dict[str, Any]  # sigma= and shape=, as the public functions take them
    probs: tuple[float, ...]
    points: tuple[Point, ...]
    priors: Mapping[str, Any]
    seed: int
    progress: bool

    def posteriors(self, data: an.Observations, fit: an.Fit | None, mcmc: bool) -> Posteriors:
        if self.priors or fit is None:
            return self._sampled(data, Posteriors({}, []))
        try:
            found = self._analytic(fit)
        except an.NoEstimateError as error:
            return Posteriors({}, [], missing=str(error))
        return self._sampled(data, found) if mcmc else found

    def belief(
        self, fit: an.Fit | None, posteriors: Posteriors, influence: an.Influence | None = None
    ) -> Belief:
        by_method = posteriors.by_method
        data = next(iter(by_method.values())).data if fit is None else fit.data
        design = data.encoder
        alone = fit if not by_method else None  # a fit without a posterior
        quantiles = tuple(
            QuantileResult(
                prob,
                point,
                quantile_name(data, self.family, prob)
                + (design.describe(point) if isinstance(design, Design) else ""),
                None if fit is None else fit.life_quantile(prob, point),
                {m: an.Estimate._of(p.life_quantile(prob, point)) for m, p in by_method.items()},
                None if influence is None else influence.life_quantile_without(prob, point),
                None if alone is None else alone.likelihood_interval(prob, point),
            )
            for point in self.points
            for prob in self.probs
        )
        summaries = {m: post._summary(reported_names(post)) for m, post in by_method.items()}
        intervals = {}
        if alone is not None:
            spreads = ["sigma", "shape"] if alone.shape else ["sigma"]
            names = [*alone.names, *(spreads if self.family.sigma is None else [])]
            intervals = {name: alone.likelihood_interval(name) for name in names}
        return Belief(fit, summaries, quantiles, intervals)

    def _analytic(self, fit: an.Fit) -> Posteriors:
        laplace = posterior_of(fit, "laplace")
        large = needs_sampling(fit) and len(fit.data) > _LARGE
        if large and laplace.diagnostics["misfit"] < _GOOD_MISFIT:
            note = "With this much data the Laplace approximation is excellent, so it is quoted."
            return Posteriors({"laplace": laplace}, [note])
        try:
            exact = posterior_of(fit, "exact", seed=self.seed)
        except an.NoEstimateError as error:
            return Posteriors({"laplace": laplace}, [f"Only an approximation is shown. {error}"])
        return Posteriors({"exact": exact, "laplace": laplace}, [])

    def _sampled(self, data: an.Observations, found: Posteriors) -> Posteriors:
        # PyMC takes seconds to import, so only this path does.
        from bayesmodels.inference.sampling import health, sample
        from bayesmodels.models.regression_model import build_model

        def wrapped(draws: Any) -> an.Posterior:
            return an.posterior_from_draws(draws, data, self.family.name, **self.known)

        model = build_model(single_layout(data, self.family), self.priors)
        small = len(data) <= _LARGE
        draws = sample(
            model, random_seed=self.seed, progressbar=self.progress, log_likelihood=small
        )
        analytic, notes = dict(found.by_method), list(found.notes)
        if not analytic:
            try:
                analytic["laplace"] = an.posterior(data, self.family, "laplace", priors=self.priors)
            except an.NoEstimateError as error:
                notes.append(str(error))
        checks = [self._crosscheck(posterior, draws) for posterior in analytic.values()]
        by_method = {"mcmc": wrapped(draws)} | analytic
        if "exact" in analytic:
            by_method = analytic | by_method
        return Posteriors(by_method, notes, draws, health(draws, model), tuple(checks))

    def _crosscheck(self, posterior: an.Posterior, draws: Any) -> an.Crosscheck:
        pairs = matched(posterior, draws, names=reported_names(posterior))
        for point in self.points:
            pairs |= matched(posterior, draws, self.probs, point, names=())
        return compare(pairs, draws, posterior.method, 0.95)


def reported_names(posterior: an.Posterior) -> list[str]:
    """The coefficients and σ, which the JSON promises, and the family's own names for them."""
    own = [name for name in posterior.names if name != "mu"]
    sigma = ["sigma"] * (posterior._family.sigma is None)
    return list(dict.fromkeys([*posterior.data.terms, *own, *sigma]))
