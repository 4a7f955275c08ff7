"""The log posterior of any described model under any priors, in unconstrained coordinates."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from analytic.differences import derivatives, noise_of, stencil, step_for
from analytic.fitting.fast import Likelihood
from analytic.fitting.general import GeneralLikelihood, thinned
from analytic.fitting.over_lots import likelihood_about
from analytic.models.layout import Layout
from analytic.posterior.assignment import Coordinate, assign, vectors_of
from analytic.posterior.priors import Priors
from analytic.types import Array, At


@dataclass(frozen=True, eq=False)
class Target:
    """A point w stands for the coordinates `origin` + `basis`·w, each on its link's scale."""

    likelihood: GeneralLikelihood | Likelihood
    priors: Priors
    at: At
    origin: Array
    basis: Array

    @classmethod
    def about(cls, layout: Layout, priors: Priors, at: At, starts: Array) -> Self:
        """With steps that are large for one failure, or for a prior, whichever is narrower."""
        size = int(layout.free.sum())
        likelihood = likelihood_about(layout, starts[0])
        rough = cls(likelihood, priors, at, np.zeros(size), np.eye(size))
        origins = [rough.linked(vector) for vector in starts]
        # A prior on a life rules out the starts at which that life is never reached.
        origin = next((one for one in origins if np.isfinite(rough.vectors(one)).all()), origins[0])
        share = max(1e-6, min(likelihood.grain**0.5, 0.1))
        steps = np.diag(share * np.maximum(np.abs(origin), rough.prior_widths.clip(max=1)))
        up, down = (likelihood.theta(rough.vectors(origin + s)) for s in (steps, -steps))
        slopes = ((up - down) / (2 * np.diag(steps)[:, None])).T
        bounded = [one.link.ends > 0 for one in rough.coordinates]
        narrowness = np.maximum(1 / rough.prior_widths, bounded)
        triangle = np.linalg.qr(np.vstack([np.nan_to_num(slopes), np.diag(narrowness)]), mode="r")
        triangle *= np.sign(np.diag(triangle))[:, None]
        found = replace(rough, origin=origin, basis=np.linalg.inv(triangle))
        vars(found)["coordinates"] = rough.coordinates  # reading them again would warn again
        return found

    def on_fewer_rows(self, vector: Array) -> Self | None:
        """In the same coordinates, with rows that stand for all; None if they are few already."""
        if self.layout.data.lots or (fewer := thinned(self.layout)) is self.layout:
            return None
        found = replace(self, likelihood=likelihood_about(fewer, vector))
        vars(found)["coordinates"] = self.coordinates
        return found

    @property
    def layout(self) -> Layout:
        return self.likelihood.layout

    @cached_property
    def grain(self) -> float:
        """How far a point is moved by rounding, on its way to the likelihood and the priors."""
        moves = np.abs(np.linalg.inv(self.basis)) @ np.spacing(np.abs(self.origin))
        return max(self.likelihood.grain, float(moves.max()))

    @property
    def noise(self) -> float:
        """The least tolerance that a climb can meet."""
        return noise_of(self.grain, self.layout.data.n)

    @cached_property
    def coordinates(self) -> list[Coordinate]:
        return assign(self.layout, self.priors, self.at)

    @cached_property
    def prior_widths(self) -> Array:
        """Each prior's interquartile range on its link's scale; infinite if it is improper."""
        return np.array(
            [
                np.ptp(one.link.forward(one.prior.quantile([0.25, 0.75])))
                if one.prior is not None and one.proper
                else np.inf
                for one in self.coordinates
            ]
        )

    def linked(self, vector: Array) -> Array:
        """The coordinates of a vector; those outside their prior's range are brought inside."""
        values = []
        for one in self.coordinates:
            value = float(one.quantity.value(vector))
            if one.prior is not None and not one.link.lower < value < one.link.upper:
                near = 0.05 if value <= one.link.lower else 0.95
                value = float(one.prior.quantile(near)) if one.proper else one.link.lower + 1
            values.append(one.link.forward(value))
        return np.array(values)

    def point(self, linked: Array) -> Array:
        return np.linalg.solve(self.basis, (linked - self.origin).T).T

    def linked_at(self, points: Array) -> Array:
        return self.origin + points @ self.basis.T

    def vectors(self, points: Array) -> Array:
        linked = np.moveaxis(self.linked_at(points), -1, 0)
        values = [one.link.backward(x) for one, x in zip(self.coordinates, linked, strict=True)]
        return vectors_of(self.layout, self.coordinates, values)

    def log_priors(self, points: Array) -> Array:
        """Each prior's log density on its own quantity's scale, along the last axis."""
        linked, terms = self.linked_at(points), np.zeros(points.shape)
        for j, one in enumerate(self.coordinates):
            if one.prior is not None:
                terms[..., j] = one.prior.log_density(one.link.backward(linked[..., j]))
        return terms

    def log_priors_by_name(self, vectors: Array) -> dict[str, Array]:
        """The same from parameter vectors, for the priors that are not flat."""
        return {
            one.name: one.prior.log_density(one.quantity.value(vectors))
            for one in self.coordinates
            if one.prior is not None
        }

    def log_prior(self, points: Array) -> Array:
        """The joint log prior of the coordinates, with the Jacobian of their links."""
        linked, total = self.linked_at(points), self.log_priors(points).sum(axis=-1)
        for j, one in enumerate(self.coordinates):
            if one.prior is not None:
                total = total + one.link.log_slope(linked[..., j])
        return total

    def thetas(self, points: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.likelihood.theta(self.vectors(points))

    def log_density(self, points: Array) -> Array:
        loglik = self.likelihood.loglik(self.thetas(points), self.layout.data.count)
        with np.errstate(invalid="ignore"):
            total = loglik + self.log_prior(points)
        return np.where(np.isfinite(total), total, -np.inf)

    def totals(self, points: Array, _: Any = None) -> tuple[Array, Array, Array]:
        """The log density, its gradient and its negative Hessian at each point."""
        size, step = points.shape[-1], step_for(self.grain)
        around = points + step * stencil(size)[:, None, :]
        thetas = self.thetas(around)
        value, score, information = self.likelihood.totals(thetas[0], self.layout.data.count)
        # By the chain rule, so that only the priors and the cheap map to θ are differenced.
        with np.errstate(all="ignore"):
            moves = thetas - thetas[0]
            local = np.einsum("spi,pi->sp", moves, score) + self.log_prior(around)
            prior, gradient, hessian = derivatives(local, size, step)
            slopes = np.moveaxis(moves[1 : 1 + size] - moves[1 + size : 1 + 2 * size], 0, 1)
            information = slopes @ information @ np.swapaxes(slopes, 1, 2) / (2 * step) ** 2
            return value + prior, gradient.T, information - np.moveaxis(hessian, -1, 0)

    def smooth(self, point: Array) -> tuple[float, Array, Array]:
        value, gradient, information = self.totals(point[None])
        return float(value[0]), gradient[0], -information[0]

    def __getstate__(self) -> dict[str, Any]:
        """Without the coordinates, whose closures cannot be pickled."""
        return {name: value for name, value in vars(self).items() if name != "coordinates"}
