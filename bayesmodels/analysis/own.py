"""The analysis of a user's own PyMC model, where draws stand in for the fit. It loads PyMC."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm

import analytic as an
from analytic.checking.from_draws import FromDraws
from analytic.draws.crosscheck import compare, paired
from analytic.models.layout import Layout
from analytic.posterior.centre import Centre
from analytic.posterior.importance import SampledPosterior
from analytic.posterior.reweighting import reweighted
from analytic.posterior.sensitivity import PowerScaling
from analytic.progress import working
from analytic.questions.parameters import Named
from analytic.sizes import LARGE
from analytic.types import Array
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.methods import Methods
from bayesmodels.analysis.options import Options
from bayesmodels.inference.density import Density
from bayesmodels.inference.modes import is_improper
from bayesmodels.inference.own_layout import OwnLayout
from bayesmodels.inference.posteriors import approximations, only_observed, sampled, with_priors
from bayesmodels.inference.refits import LEFT, MOST_ROWS, Refits, Sample
from bayesmodels.inference.sampling import health, sample
from bayesmodels.inference.variables import Variables, free_values
from bayesmodels.models.observed import Observed
from bayesmodels.models.potentials import potentials_of, require_priors
from bayesmodels.models.pymc_compat import compiling, quietly


def _sampled(model: pm.Model, options: Options, log_likelihood: bool) -> Any:
    try:
        return sample(
            model,
            random_seed=options.seed,
            progressbar=options.progress,
            log_likelihood=log_likelihood,
        )
    except pm.exceptions.SamplingError as error:
        cause = str(error).splitlines()[0]
        raise an.NoEstimateError(
            f"The model cannot be sampled: {cause} Try model.debug()."
        ) from None


def built(
    build: Callable[[an.Observations], Any], data: an.Observations
) -> tuple[pm.Model, Observed]:
    if not isinstance(model := build(data), pm.Model):
        raise an.DataError("The function in model= must take the data and return a pymc.Model.")
    _, observed = only_observed(model)
    if not observed.is_own or observed.data is not data:
        raise an.DataError(
            "The function in model= must pass the data that it is given to censored_likelihood. "
            'For a bundled model, give its name, such as model="limited".'
        )
    require_priors(potentials_of(model))
    return model, observed


@dataclass(eq=False)
class Assembled:
    """The user's function, called once for the study's own rows."""

    options: Options
    model: pm.Model | None = None

    def lay_out(self, data: an.Observations) -> OwnLayout:
        """It refuses a model that predictions could not follow, before any sampling."""
        assert callable(self.options.model)
        self.model, observed = built(self.options.model, data)
        with compiling(), Density.interpreting():
            point = self.model.initial_point(random_seed=0)
        start = np.concatenate([point[one.name].ravel() for one in self.model.value_vars])
        # At the start itself most coefficients are 0, which would hide what they multiply.
        moved = start + np.random.default_rng(0).uniform(-0.5, 0.5, (3, len(start)))
        return OwnLayout.of(self.model, observed, Variables.of(self.model, point, False)(moved))


@dataclass(eq=False)
class OwnBelief(Belief):
    draws: Any = None
    model: pm.Model | None = None  # None after pickling, which a PyMC model does not survive
    is_proper: bool = False
    refits: Refits | None = None  # likewise; and None for too many rows
    first: an.Observations | None = None  # the rows that `refits` has

    @classmethod
    def of(cls, study: Any, data: an.Observations | None = None) -> "OwnBelief":
        assembled = Assembled(study.options)
        layout = assembled.lay_out(study.data if data is None else data)
        return cls.by_sampling(study, assembled.model, layout)

    @classmethod
    def by_sampling(
        cls, study: Any, model: pm.Model, layout: OwnLayout | None = None
    ) -> "OwnBelief":
        """By default on the study's own rows."""
        options, is_first = study.options, layout is None
        layout = layout or study.layout
        are_given = is_first and options.draws is not None
        keeps_loglik = is_first and len(study.data) <= LARGE
        draws = options.draws if are_given else _sampled(model, options, keeps_loglik)
        posterior = with_priors(sampled(layout, free_values(draws, model)), model, draws)
        no_fit = "A model of your own is sampled, and has no maximum likelihood fit."
        found = cls(study, layout, None, {"mcmc": posterior}, no_fit, draws=draws, model=model)
        found.is_proper = not any(map(is_improper, model.free_RVs))
        refits = Refits(model, np.random.default_rng(options.seed))
        is_small = len(layout.data) <= MOST_ROWS
        if is_small or are_given:
            with compiling():
                refits.start_from(draws, are_trusted=not are_given)
        if is_small:
            found.refits, found.first = refits, layout.data
        return found

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"model": None, "refits": None}

    @property
    def uses_general_engine(self) -> bool:
        return False

    @property
    def has_a_prior_on_life(self) -> bool:
        return self.is_proper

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

    def _on(self, rest: an.Observations) -> "OwnBelief":
        if self.refits is None or self.first is None:
            return self._reweighted(rest) or self.of(self.study, rest)
        count = np.zeros(len(self.first))
        count[self.first.index_of(rest.rows)] = rest.count
        with compiling(), quietly():
            found = self.refits.keeping(count / self.first.count.clip(1))
        if found is None:
            raise an.NoEstimateError("The model could not be sampled without those rows.")
        return self.given(found, rest)

    def _reweighted(self, rest: an.Observations) -> "OwnBelief | None":
        """None if too little of the draws' worth would be left."""
        try:
            return self._with(reweighted(self.sampled, rest, least_left=LEFT))
        except an.NoEstimateError:
            return None

    def vectors(self, points: Array) -> Array:
        """The layout's, from unconstrained points."""
        assert self.refits is not None and isinstance(self.layout, OwnLayout)
        variables, free = self.refits.variables, self.refits.model.free_RVs
        size = sum(int(np.prod(variables.shapes[one.name])) for one in free)
        return self.layout.extended(variables(points)[:, :size])

    def given(self, sample: Sample, rest: an.Observations) -> "OwnBelief":
        size = 1 / (sample.weights @ sample.weights)
        layout, vectors = self.layout.on_rows(rest), self.vectors(sample.points)
        found = {"draws": len(vectors), "effective_size": size / 2}
        return self._with(SampledPosterior(layout, vectors, sample.weights, found))

    def _with(self, posterior: SampledPosterior) -> "OwnBelief":
        layout = posterior.layout
        assert isinstance(layout, Layout)
        other = OwnBelief(self.study, layout, None, {"mcmc": posterior}, self.no_fit)
        other.is_proper, other.refits, other.first = self.is_proper, self.refits, self.first
        return other

    def _centre_without(self, rows: tuple[int, ...]) -> Centre:
        if (rest := self.without(rows, whole=True)) is None:
            raise an.NoEstimateError("The other rows leave no posterior.")
        assert isinstance(rest, OwnBelief)
        return rest.centre

    def assessed_by_draws(self) -> FromDraws:
        asked = self.study.predictions, self.study.settings, self.study.other_questions
        return FromDraws(self.centre, *asked, without=self._centre_without)

    @cached_property
    def scaling(self) -> PowerScaling | None:
        priors = self.sampled.prior_scores
        has_any = priors is not None and (priors.scores or priors.unmeasured)
        return PowerScaling.of_any(self.sampled) if has_any else None

    def methods(self) -> Methods:
        """MCMC is the answer, and the approximations are held against it."""
        layout, study = self.layout, self.study
        assert isinstance(layout, OwnLayout)
        methods = Methods(self, draws=self.draws, health=health(self.draws, self.model))
        try:
            if layout.data.lots:
                raise an.NoEstimateError("With an effect for each lot, the mode says too little.")
            found = approximations(layout, self.model)
        except (an.DataError, an.NoEstimateError) as error:
            self.notes.append(f"MCMC is the only method. {error}")
            return methods
        chains = free_values(self.draws, self.model)
        named = layout.named(chains)
        drawn = {one.key: one.value(layout, chains) for one in study.crosschecked}
        # What the model holds fixed says nothing of either method.
        names = [name for name in layout.shown if np.ptp(named[name]) > 0]
        asked = [*map(Named, names), *study.questions]
        for method, posterior in found.items():
            try:
                with working("Approximating", len(asked), study.options.progress) as advance:
                    for question in asked:
                        posterior.ask(question)
                        advance()
            except (an.DataError, an.NoEstimateError) as error:
                self.notes.append(f"The method {method!r} is left out. {error}")
                continue
            pairs = {name: (posterior[name], named[name]) for name in names}
            for question in study.crosschecked:  # under the labels that the findings use
                for pair in paired(posterior, [question], drawn).values():
                    pairs[question.label] = pair
            check = compare(pairs, self.draws, method, study.options.level)
            methods = replace(methods, crosschecks=(*methods.crosschecks, check))
            self.add(method, posterior)
        return methods
