"""The analysis of a user's own PyMC model, where draws stand in for the fit. It loads PyMC."""

import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
from scipy import special

import analytic as an
from analytic.checking.from_draws import FromDraws
from analytic.checking.verdict import check_assessed
from analytic.draws.crosscheck import compare, paired
from analytic.posterior.centre import Centre
from analytic.posterior.importance import SampledPosterior
from analytic.posterior.sensitivity import PowerScaling
from analytic.types import Array
from bayesmodels.analysis.conclusions import LARGE, Conclusions
from bayesmodels.analysis.options import Options
from bayesmodels.analysis.steps.methods import Methods
from bayesmodels.inference.modes import is_improper
from bayesmodels.inference.own_layout import OwnLayout
from bayesmodels.inference.posteriors import approximations, from_graph, only_observed
from bayesmodels.inference.sampling import health, potentials_of, sample
from bayesmodels.models.graph import Batched, ancestors
from bayesmodels.models.observed import Observed
from bayesmodels.models.pymc_compat import compiling

_EVEN = 0.3  # effective draws per draw, above which reweighting stands in for sampling again
_BATCH = 500


def built(
    build: Callable[[an.Observations], Any], data: an.Observations
) -> tuple[pm.Model, Observed]:
    if not isinstance(model := build(data), pm.Model):
        raise an.DataError("The function in model= must take the data and return a pymc.Model.")
    _, observed = only_observed(model)
    if observed.parts is None or observed.data is not data:
        raise an.DataError(
            "The function in model= must pass the data that it is given to censored_likelihood. "
            'For a bundled model, give its name, such as model="limited".'
        )
    return model, observed


def own_layout(options: Options, data: an.Observations) -> OwnLayout:
    """It refuses a model that predictions could not follow, before any sampling."""
    assert callable(options.model)
    model, observed = built(options.model, data)
    with compiling():
        point = model.initial_point(random_seed=0)
    shapes = [point[one.name].shape for one in model.value_vars]
    start = np.concatenate([point[one.name].ravel() for one in model.value_vars])[None]
    values = Batched.of(model.replace_rvs_by_values(model.free_RVs), model.value_vars, shapes)(
        start
    )
    example = {one.name: value[0] for one, value in zip(model.free_RVs, values, strict=True)}
    return OwnLayout.of(model, observed, example)


@dataclass(eq=False)
class OwnConclusions(Conclusions):
    draws: Any = None
    chains: Array | None = None  # the vectors, by chain
    _without: dict[tuple[Any, ...], "OwnConclusions | None"] = field(default_factory=dict)

    @classmethod
    def of(cls, study: Any, data: an.Observations | None = None) -> "OwnConclusions":
        options = study.options
        model = study.layout.pymc if data is None else built(options.model, data)[0]
        _, observed = only_observed(model)
        keep = data is None and len(study.data) <= LARGE
        try:
            draws = sample(
                model, random_seed=options.seed, progressbar=options.progress, log_likelihood=keep
            )
        except pm.exceptions.SamplingError as error:
            cause = str(error).splitlines()[0]
            raise an.NoEstimateError(
                f"The model cannot be sampled: {cause} Try model.debug()."
            ) from None
        posterior, chains = from_graph(draws, model, observed)
        assert isinstance(posterior.layout, OwnLayout)
        no_fit = "A model of your own is sampled, and has no maximum likelihood fit."
        return cls(
            study, posterior.layout, None, {"mcmc": posterior}, no_fit, draws=draws, chains=chains
        )

    @property
    def uses_general_engine(self) -> bool:
        return False

    @property
    def has_a_prior_on_life(self) -> bool:
        return not any(map(is_improper, self.study.layout.pymc.free_RVs))  # type: ignore[attr-defined]

    @property
    def sampled(self) -> SampledPosterior:
        posterior = self._posteriors["mcmc"]
        assert isinstance(posterior, SampledPosterior)
        return posterior

    def release(self) -> None:
        """The draws cannot be made again cheaply, so they stay."""

    @cached_property
    def centre(self) -> Centre:
        return Centre.of(self.sampled)

    def without(self, rows: Iterable[int], whole: bool = False) -> "OwnConclusions | None":
        if (key := (whole, *sorted(rows))) not in self._without:
            self._without[key] = None
            with suppress(an.DataError, an.NoEstimateError):
                self._without[key] = self._leaving(self.layout.data.without(key[1:], whole=whole))
        return self._without[key]

    def _leaving(self, rest: an.Observations) -> "OwnConclusions":
        data, posterior = self.layout.data, self.sampled
        count = data.count.copy()
        count[data.index_of(rest.rows)] -= rest.count
        gone = self.layout.on_rows(data.replace(count=count).take(count > 0))
        weights = special.softmax(-gone.loglik(posterior._parameters))
        if not (share := 1 / (weights @ weights) / len(weights)) > _EVEN:
            return self.of(self.study, rest)
        size = {
            **posterior._diagnostics,
            "effective_size": share * posterior._diagnostics["effective_size"],
        }
        layout = self.layout.on_rows(rest)
        reweighted = SampledPosterior(layout, posterior._parameters, weights, size)
        return OwnConclusions(self.study, layout, None, {"mcmc": reweighted}, self.no_fit)

    def check(self) -> an.ModelCheck:
        def without(rows: tuple[int, ...]) -> Centre:
            if (rest := self.without(rows, whole=True)) is None:
                raise an.NoEstimateError("The other rows leave no posterior.")
            return rest.centre

        assert isinstance(self.layout, OwnLayout)
        if names := potentials_of(self.layout.pymc):
            warnings.warn(
                f"The pm.Potential {names[0]!r} is taken as a prior. If it holds part of the rows' "
                "likelihood, the check, the screen and the influence are wrong.",
                an.AnalysisWarning,
                stacklevel=2,
            )
        study = self.study
        return check_assessed(
            FromDraws(
                self.centre, study.predictions, study.settings, study.also_told, without=without
            )
        )

    @cached_property
    def scaling(self) -> PowerScaling | None:
        """Of each proper prior that has no random parent; not of the standard effects of lots."""
        layout, vectors = self.layout, self.sampled._parameters
        assert isinstance(layout, OwnLayout)
        free = layout.pymc.free_RVs
        tops = [
            one
            for one in free
            if not is_improper(one)
            and not (one.ndim and layout.data.lots)
            and set(free).isdisjoint(ancestors(one.owner.inputs, free))
        ]
        if not tops:
            return None
        values = [one.type() for one in tops]
        densities = [pm.logp(one, value).sum() for one, value in zip(tops, values, strict=True)]
        inputs = [values[tops.index(one)] if one in tops else one.type() for one in free]
        logs = Batched.of(densities, inputs, layout.graph.shapes)(vectors)
        batches = np.array_split(vectors, 1 + len(vectors) * len(layout.data) // (1000 * _BATCH))
        loglik = np.concatenate([layout.loglik(batch) for batch in batches])
        log_priors = {one.name: log for one, log in zip(tops, logs, strict=True) if np.ptp(log) > 0}
        weights = np.full(len(vectors), 1 / len(vectors))
        return PowerScaling(vectors, weights, loglik, log_priors, ()) if log_priors else None

    def methods(self) -> Methods:
        """MCMC is the answer, and the approximations are held against it."""
        layout, study, chains = self.layout, self.study, self.chains
        assert isinstance(layout, OwnLayout) and chains is not None
        step, found = Methods(self, draws=self.draws, health=health(self.draws, layout.pymc)), {}
        try:
            if layout.data.lots:
                raise an.NoEstimateError("With an effect for each lot, the mode says too little.")
            found = approximations(layout)
        except (an.DataError, an.NoEstimateError) as error:
            self.notes.append(f"There is no Laplace approximation. {error}")
        named = layout.named(chains)
        drawn = {one.key: one.value(layout, chains) for one in study.crosschecked}
        for method, posterior in found.items():
            try:
                pairs = {name: (posterior[name], named[name]) for name in layout.shown}
                for question in study.questions:
                    posterior.ask(question)
            except (an.DataError, an.NoEstimateError) as error:
                self.notes.append(f"The method {method!r} is left out. {error}")
                continue
            for question in study.crosschecked:  # under the labels that the findings use
                for pair in paired(posterior, [question], drawn).values():
                    pairs[question.label] = pair
            check = compare(pairs, self.draws, method, study.options.level)
            step = replace(step, crosschecks=(*step.crosschecks, check))
            self.add(method, posterior)
        return step
