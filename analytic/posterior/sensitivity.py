"""How much a conclusion rests on each prior, by power-scaling (Kallioinen and others, 2024).

A flat prior raised to a power stays as it is, however much its bounds matter. So each prior is
scaled as the distribution of its own normal scores. For a normal prior that is the same.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from analytic.display import Printed, Table
from analytic.errors import DataError
from analytic.links import POSITIVE
from analytic.models.layout import Layout, Predictor
from analytic.posterior.assignment import Coordinate
from analytic.posterior.base import Posterior, as_posterior
from analytic.posterior.drifting import DriftingPosterior
from analytic.posterior.general import AdaptivePosterior, Landscape, NormalAtModes
from analytic.posterior.importance import SampledPosterior
from analytic.posterior.prior_scores import CONFLICT_LEVEL, PriorScores
from analytic.progress import working
from analytic.questions.asked import as_question
from analytic.questions.base import Question
from analytic.types import Array, At

NOTABLE = 0.05  # the paper's threshold on the sensitivity
EARLIER = "the earlier data"  # as the name of a prior
_POWER = 1.01
_TAIL = 1 / 8000
_CELLS = 500_000  # rows times draws, at a time
_MOST_DRAWS, _FEW_DRAWS = 20_000, 4000
_STEPS = np.linspace(0, 1, 17)  # from the posterior's mode to the likelihood's maximum
_POWERS = np.array([-1, 0, 1, 2])  # of a quantity, in which a vague prior is flat; 0 is its log


@dataclass(frozen=True, repr=False, eq=False)
class Sensitivity(Printed):
    """The result of `prior_sensitivity`. A sensitivity under 0.05 is negligible.

    Attributes
    ----------
    priors : dict
        The sensitivity to each proper prior, by name.
    likelihood : float
        That to the data.
    conflict : tuple of str
        The priors that the data contradict.
    unmeasured : tuple of str
        Those of a PyMC model's priors and potentials that have no distribution function to scale.

    Examples
    --------
    >>> import analytic as an
    >>> post = an.posterior([9.8, 10.1, 10.3, 9.9], "normal", priors={"mu": "Normal(0, 100)"})
    >>> an.prior_sensitivity(post, "mu").priors["mu"] < 0.05
    True
    """

    priors: dict[str, float]
    likelihood: float
    conflict: tuple[str, ...]
    unmeasured: tuple[str, ...] = ()

    def _records(self) -> Any:
        return {
            "to": [*self.priors, "the data"],
            "sensitivity": [*self.priors.values(), self.likelihood],
        }

    def _table(self) -> Table:
        rows = [
            (name if name == EARLIER else f"the prior on {name}", f"{value:.3f}")
            for name, value in self.priors.items()
        ]
        notes = [f"The data contradict the prior on {name}." for name in self.conflict]
        notes += [f"That to the prior on {name} was not measured." for name in self.unmeasured]
        return Table(
            f"Sensitivity by power-scaling (under {NOTABLE} is negligible)",
            ["to", "sensitivity"],
            [*rows, ("the data", f"{self.likelihood:.3f}")],
            notes,
        )


@working("Weighing the priors")
def prior_sensitivity(posterior: Posterior, quantity: Any = 0.1, at: At = None) -> Sensitivity:
    """How far a quantity moves when each prior, or the likelihood, is given more weight.

    Parameters
    ----------
    posterior : Posterior
        From `posterior`, or from `bayesmodels.posterior` or `bayesmodels.laplace`.
    quantity : str, float or callable
        A parameter's name, a life quantile's share failed, or a function as `Posterior.ask` takes.
    at : mapping or array_like, optional
        The covariates, for a life quantile.

    Returns
    -------
    Sensitivity

    Examples
    --------
    >>> import analytic as an
    >>> post = an.posterior([9.8, 10.1, 10.3], "normal", sigma=1, priors={"mu": "Normal(5, 1)"})
    >>> an.prior_sensitivity(post, "mu").conflict
    ('mu',)
    """
    posterior = as_posterior(posterior)
    layout, scaling = posterior.layout, PowerScaling.of_any(posterior)
    return scaling.to(as_question(quantity, at), layout)


def with_scaled_prior(posterior: AdaptivePosterior, name: str, factor: float) -> AdaptivePosterior:
    """As if the prior on a positive parameter were so many times as wide, by reweighting."""
    (one,) = (one for one in posterior.landscape.target.coordinates if one.name == name)
    assert one.prior is not None and posterior._weights is not None
    values = one.quantity.value(posterior._parameters)
    change = one.prior.log_density(values / factor) - one.prior.log_density(values)
    return replace(posterior, _weights=special.softmax(np.log(posterior._weights) + change))


@dataclass(frozen=True, eq=False)
class PowerScaling:
    """What the sensitivities of all the quantities of one posterior share."""

    vectors: Array
    weights: Array
    loglik: Array
    log_priors: dict[str, Array]
    conflict: tuple[str, ...]
    unmeasured: tuple[str, ...] = ()
    unlearnt: tuple[str, ...] = ()  # priors to which the data add little

    @classmethod
    def of_any(cls, posterior: Posterior) -> "PowerScaling":
        if isinstance(posterior, NormalAtModes) and isinstance(posterior.surface, Landscape):
            posterior = AdaptivePosterior.of(posterior.surface, None, 0)
        if isinstance(posterior, AdaptivePosterior):
            return cls.about(posterior)
        if isinstance(posterior, DriftingPosterior):
            return cls._of_drifting(posterior)
        layout, (vectors, weights, _) = posterior.layout, posterior.cloud
        priors = posterior.prior_scores if isinstance(posterior, SampledPosterior) else None
        if not isinstance(layout, Layout) or (priors is None and posterior.method == "draws"):
            raise DataError(
                "Draws do not hold their priors or their likelihood: use "
                "bayesmodels.posterior(draws, model), with a model that predictions can follow."
            )
        priors = priors or PriorScores({}, {})  # the closed forms have only improper ones
        thin = slice(None, None, 1 + len(vectors) // _MOST_DRAWS)
        weights = (np.ones(len(vectors)) if weights is None else weights)[thin]
        batches = np.array_split(vectors[thin], 1 + len(weights) * len(layout.data) // _CELLS)
        return cls(
            vectors[thin],
            weights / weights.sum(),
            np.concatenate([layout.loglik(batch) for batch in batches if len(batch)]),
            {name: -0.5 * (z[thin] ** 2).sum(axis=1) for name, z in priors.scores.items()},
            priors.conflict(),
            priors.unmeasured,
            priors.unlearnt(),
        )

    @classmethod
    def _of_drifting(cls, posterior: DriftingPosterior) -> "PowerScaling":
        thin = slice(None, None, 1 + len(posterior.loglik) // _MOST_DRAWS)
        target, vectors, loglik = posterior.target, posterior.cloud[0][thin], posterior.loglik[thin]
        log_priors = {
            one.name: -0.5 * prior.scores(one.quantity.value(vectors)) ** 2
            for one, prior in posterior._priors
        }
        if (earlier := target.steady.earlier) is not None:
            old = earlier.weight * target.layout.on_rows(earlier.data.merged()[0]).loglik(vectors)
            log_priors[EARLIER], loglik = old, loglik - old
        weights = np.full(len(vectors), 1 / len(vectors))
        return cls(vectors, weights, loglik, log_priors, _conflict(target.steady))

    @classmethod
    def about(cls, posterior: AdaptivePosterior) -> "PowerScaling":
        target, weights = posterior.landscape.target, posterior.cloud[1]
        assert weights is not None
        thin = slice(None, None, 1 + len(weights) // _MOST_DRAWS)
        points, vectors = posterior._points[thin], posterior._parameters[thin]
        loglik = posterior._heights[thin] - target.log_prior(points)
        log_priors = {
            one.name: -0.5 * one.prior.scores(one.link.backward(linked)) ** 2
            for one, linked in zip(target.coordinates, target.linked_at(points).T, strict=True)
            if one.prior is not None and one.proper
        }
        if (earlier := posterior.landscape.earlier) is not None:
            old = earlier.weight * target.layout.on_rows(earlier.data.merged()[0]).loglik(vectors)
            log_priors[EARLIER], loglik = old, loglik - old
        weights = weights[thin] / weights[thin].sum()
        return cls(vectors, weights, loglik, log_priors, _conflict(posterior.landscape))

    def to(self, question: Question, layout: Predictor) -> Sensitivity:
        """On fewer draws, if each takes a search or an integral."""
        some = slice(None, None, (len(self.vectors) * question.cost(layout) // _FEW_DRAWS) | 1)
        fewer = replace(
            self,
            weights=self.weights[some],
            loglik=self.loglik[some],
            log_priors={name: terms[some] for name, terms in self.log_priors.items()},
        )
        with np.errstate(all="ignore"):
            return fewer.of(question.linear(layout, self.vectors[some]))

    def of(self, values: Array) -> Sensitivity:
        finite = np.isfinite(values)
        order = np.flatnonzero(finite)[np.argsort(values[finite])]
        # The distance is scaled by the draws' range, and weighted draws reach much farther than a
        # sampler's. So the values are held within the range that a few thousand draws would have.
        if len(order):
            below = np.cumsum(self.weights[order]) / self.weights[order].sum()
            values = values.clip(*np.interp([_TAIL, 1 - _TAIL], below, values[order]))

        def sensitivity(log_density: Array) -> float:
            if len(order) < 100:
                return 0.0
            base, distances = self.weights[order] / self.weights[order].sum(), []
            for power in (_POWER, 1 / _POWER):
                scaled = special.softmax(np.log(base) + (power - 1) * log_density[order])
                both_ways = (
                    (values[order], base, scaled),
                    (-values[order][::-1], base[::-1], scaled[::-1]),
                )
                distances.append(max(_distance(*one) for one in both_ways))
            return float(sum(distances) / (2 * np.log2(_POWER)))

        priors = {name: sensitivity(terms) for name, terms in self.log_priors.items()}
        return Sensitivity(priors, sensitivity(self.loglik), self.conflict, self.unmeasured)


def _distance(values: Array, first: Array, second: Array) -> float:
    """The cumulative Jensen–Shannon distance of two weightings of sorted values."""
    widths, p, q = np.diff(values), np.cumsum(first)[:-1], np.cumsum(second)[:-1]
    middle = (p + q) / 2
    divergence = widths @ (special.rel_entr(p, middle) + special.rel_entr(q, middle)) / np.log(2)
    return float(np.sqrt(max(divergence, 0) / (widths @ (p + q)))) if widths.any() else 0.0


def _conflict(landscape: Landscape) -> tuple[str, ...]:
    """The user's priors, if no parameters are plausible both to them and to the data.

    A compromise is sought on the line from the posterior's mode to the likelihood's maximum. For a
    normal prior and a normal likelihood, twice the sum of their falls at the best compromise is the
    usual χ² statistic for the distance between them.
    """
    _, target, modes, _ = landscape
    if not (given := [one for one in target.coordinates if one.given and one.proper]):
        return ()
    likelihood, count = target.likelihood, target.layout.data.count
    mode = target.thetas(modes[0].point[None])
    best = likelihood.maximize(count, mode, tolerance=1e-4)
    thetas = mode + _STEPS[:, None] * (best.theta - mode)
    with np.errstate(all="ignore"):
        falls = np.array([_fall(one, likelihood.parameters(thetas)) for one in given])
        total = (best.value[0] - likelihood.loglik(thetas, count)).clip(0) + falls.sum(axis=0)
    compromise = int(np.argmin(total := np.nan_to_num(total, nan=np.inf)))
    # A parameter without a prior is free to follow the data, so it adds no degree of freedom.
    if special.chdtrc(len(given), 2 * total[compromise]) >= CONFLICT_LEVEL:
        return ()
    # One step nearer to the data, a uniform prior shows that its end is in the way.
    blame = falls[:, min(compromise + 1, len(thetas) - 1)]
    return tuple(one.name for one, own in zip(given, blame, strict=True) if own >= blame.max() / 3)


def _fall(coordinate: Coordinate, vectors: Array) -> Array:
    """How far a prior's log density lies below its top, on the scale that is kindest to it.

    A density depends on the scale, and a prior that is level on any usual one is vague: on that of
    a positive quantity itself, or of its logarithm, its square or its reciprocal.
    """
    prior, link = coordinate.prior, coordinate.quantity.link
    assert prior is not None
    if not link.ends and prior.link.lower >= 0:  # the prior makes it positive
        link = POSITIVE
    values = coordinate.quantity.value(vectors)
    points = np.r_[values, prior.quantile(np.linspace(0.02, 0.98, 49))]
    slopes = link.log_slope(link.forward(points))
    heights = prior.log_density(points) + (1 - _POWERS[:, None]) * slopes
    heights = np.where(np.isfinite(heights), heights, -np.inf)
    falls = (heights[:, len(values) :].max(axis=1, keepdims=True) - heights[:, : len(values)]).min(
        0
    )
    is_allowed = (prior.link.lower <= values) & (values <= prior.link.upper)
    return np.where(is_allowed, falls.clip(0), np.inf)
