"""How much a conclusion rests on each prior, by power-scaling (Kallioinen and others, 2024)."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from analytic.display import Printed, Table
from analytic.errors import DataError
from analytic.posterior.base import Posterior
from analytic.posterior.general import AdaptivePosterior
from analytic.questions.asked import as_question
from analytic.types import Array, At

NOTABLE = 0.05  # the paper's threshold on the sensitivity
EARLIER = "the earlier data"  # as the name of a prior
_POWER = 1.01
_TAIL = 1 / 8000
_CONFLICT_LEVEL = 0.02
_MOST_DRAWS = 20_000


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
        return Table(
            f"Sensitivity by power-scaling (under {NOTABLE} is negligible)",
            ["to", "sensitivity"],
            [*rows, ("the data", f"{self.likelihood:.3f}")],
            notes,
        )


def prior_sensitivity(posterior: Posterior, quantity: Any = 0.1, at: At = None) -> Sensitivity:
    """How far a quantity moves when each prior, or the likelihood, is given more weight.

    Parameters
    ----------
    posterior : Posterior
        An exact one under proper priors, from `posterior`.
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
    if not isinstance(posterior, AdaptivePosterior):
        raise DataError(
            "Sensitivity needs the result of `posterior` with priors and method='exact'."
        )
    layout, scaling = posterior.layout, PowerScaling.about(posterior)
    return scaling.of(as_question(quantity, at).linear(layout, scaling.vectors))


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

    @classmethod
    def about(cls, posterior: AdaptivePosterior) -> "PowerScaling":
        target, weights = posterior.landscape.target, posterior.cloud[1]
        assert weights is not None
        thin = slice(None, None, 1 + len(weights) // _MOST_DRAWS)
        points, vectors = posterior._points[thin], posterior._parameters[thin]
        loglik = target.likelihood.loglik(target.thetas(points), target.layout.data.count)
        terms = zip(target.coordinates, target.log_priors(points).T, strict=True)
        log_priors = {one.name: values for one, values in terms if one.proper}
        if (earlier := posterior.landscape.earlier) is not None:
            old = earlier.weight * target.layout.on_rows(earlier.data.merged()[0]).loglik(vectors)
            log_priors[EARLIER], loglik = old, loglik - old
        weights = weights[thin] / weights[thin].sum()
        return cls(vectors, weights, loglik, log_priors, _conflict(posterior))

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
        return Sensitivity(priors, sensitivity(self.loglik), self.conflict)


def _distance(values: Array, first: Array, second: Array) -> float:
    """The cumulative Jensen–Shannon distance of two weightings of sorted values."""
    widths, p, q = np.diff(values), np.cumsum(first)[:-1], np.cumsum(second)[:-1]
    middle = (p + q) / 2
    divergence = widths @ (special.rel_entr(p, middle) + special.rel_entr(q, middle)) / np.log(2)
    return float(np.sqrt(max(divergence, 0) / (widths @ (p + q)))) if widths.any() else 0.0


def _conflict(posterior: AdaptivePosterior) -> tuple[str, ...]:
    """The user's priors that, with the likelihood, are pulled improbably far from their own tops.

    For a normal prior and a normal likelihood, twice the sum of the two falls at the posterior's
    mode is the usual χ² statistic for the distance between them.
    """
    _, target, modes, _ = posterior.landscape
    point, falls = modes[0].point, {}
    linked = target.linked_at(point)
    for j, one in enumerate(target.coordinates):
        if one.given and one.prior is not None and one.proper:
            grid = np.r_[
                linked[j], one.link.forward(one.prior.quantile(np.linspace(0.02, 0.98, 49)))
            ]
            heights = one.prior.log_density(one.link.backward(grid)) + one.link.log_slope(grid)
            falls[one.name] = float(np.nanmax(heights) - heights[0])
    if not falls:
        return ()
    likelihood, count, theta = (
        target.likelihood,
        target.layout.data.count,
        target.thetas(point[None]),
    )
    fall = likelihood.maximize(count, theta, 1e-4).value[0] - likelihood.loglik(theta, count)[0]
    # A parameter without a prior is free to follow the data, so it adds no degree of freedom.
    if special.chdtrc(len(falls), 2 * (max(fall, 0) + sum(falls.values()))) >= _CONFLICT_LEVEL:
        return ()
    return tuple(name for name, value in falls.items() if value >= max(falls.values()) / 3)
