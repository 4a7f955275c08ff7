"""The drifting model's log density, in coordinates in which it is nearly normal."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from analytic.data.observations import Observations
from analytic.fitting.climbing import starting_vectors
from analytic.fitting.general import whitened_or_scaled
from analytic.models.drifting import AFTER, ROUGHNESS, DriftLayout
from analytic.models.layout import Layout
from analytic.posterior.assignment import Coordinate
from analytic.posterior.earlier import Earlier
from analytic.posterior.general import Landscape
from analytic.posterior.life_priors import life_named, life_quantity
from analytic.posterior.priors import Prior, Priors
from analytic.types import Array, At

_UNSEEN = len(AFTER) - 1  # the last bends, which lie beyond all the rows
_ROWS, _ROWS_A_TERM = 400, 60  # that stand for large data
_CELLS = 50_000  # rows times vectors at a time
_NUDGE = 1e-6


@dataclass(frozen=True, eq=False)
class DriftTarget:
    """A point has the coordinates of the `steady` model, and then the walk's stretched steps.

    On large data a few rows stand for all, and a `tilt` makes their gradient that of the `whole`.
    """

    whole: DriftLayout  # with the rows of an earlier test
    layout: DriftLayout  # those that the density takes
    steady: Landscape
    roughness: Prior
    start: Array
    is_whole: bool
    given: Priors  # the user's
    tilt: Array

    @classmethod
    def of(
        cls, layout: Layout, priors: Priors, at: At, earlier: Earlier | None, more: int = 1
    ) -> Self:
        """Large data keep so many times `more` rows than usual."""
        whole = layout if earlier is None else earlier.pooled(layout)
        assert isinstance(whole, DriftLayout)
        model, others = whole.model, dict(priors or {})
        whole.family.bounds(whole.data)
        parameter, given = whole.by_name[ROUGHNESS].parameter, others.pop(ROUGHNESS, None)
        roughness = Prior.of(ROUGHNESS, parameter.prior if given is None else given, parameter.link)
        rows, size = whole.data.merged()[0], more * (_ROWS + _ROWS_A_TERM * len(whole.data.terms))
        if not (is_whole := len(rows) <= 2 * size):
            rows = _standing_for(whole.data, model.places(whole.data), size)
        steady = Landscape.of(Layout(model.steady, rows), others, at)._replace(earlier=earlier)
        point = steady.modes[0].point
        if not is_whole:
            first = starting_vectors(Layout(model.steady, whole.data))[0]
            point = steady.target.point(steady.target.linked(first))
        start = np.r_[point, np.zeros(len(model.bends) - _UNSEEN)]
        return cls(
            whole,
            whole.on_rows(rows),
            steady,
            roughness,
            start,
            is_whole,
            priors,
            0 * start,
        )

    @property
    def plain(self) -> int:
        """How many of the coordinates are the family's."""
        return len(self.steady.modes[0].point)

    def stretch(self, points: Array) -> Array:
        """How much further the walk goes among the data than it does at the `start`."""
        own = self.steady.target.vectors(
            np.vstack([points[:, : self.plain], self.start[: self.plain]])
        )
        with np.errstate(all="ignore"):
            spans = self.layout.model.span(self.layout.at_the_mean(own))[1]
        return np.nan_to_num(spans[:-1] / spans[-1], nan=1.0) ** 1.5

    def vectors(
        self, points: Array, roughness: Array | float = 1.0, unseen: Array | float = 0.0
    ) -> Array:
        """The bends beyond the rows are `unseen`."""
        vectors, known = (
            np.empty((len(points), len(self.layout.names))),
            len(self.steady.layout.names),
        )
        vectors[:, :known] = self.steady.target.vectors(points[:, : self.plain])
        vectors[:, known], vectors[:, -_UNSEEN:] = roughness, unseen
        units = roughness * self.stretch(points)
        vectors[:, known + 1 : -_UNSEEN] = points[:, self.plain :] / units[:, None]
        return vectors

    def parts(self, points: Array, vectors: Array) -> tuple[Array, Array]:
        """The log-likelihood, and the log prior of the family's parameters."""
        target = self.steady.target
        with np.errstate(all="ignore"):
            loglik = _loglik(self.layout, vectors) + points @ self.tilt
            prior = target.log_prior(points[:, : self.plain])
            if lives := [
                one for one in target.coordinates if one.name not in target.layout.quantities
            ]:
                # A prior on a life is about the life that the drift leaves.
                prior += self._of_lives(self.layout, lives, vectors)
                prior -= self._of_lives(
                    target.layout, lives, vectors[:, : len(target.layout.names)]
                )
            possible = np.isfinite(loglik + prior)
        return np.where(possible, loglik, -np.inf), np.where(possible, prior, -np.inf)

    def _of_lives(self, layout: Layout, lives: list[Coordinate], vectors: Array) -> Array:
        """Their priors, as a log density of the parameters whose places they take."""
        total, slopes = np.zeros(len(vectors)), []
        nudges = _NUDGE * np.eye(vectors.shape[1])[[one.quantity.column for one in lives], None]
        for one in lives:
            life = life_named(one.name)
            assert life is not None and one.prior is not None
            value = life_quantity(layout, life, self.steady.target.at, ()).value
            total += one.prior.log_density(found := value(vectors))
            slopes.append(value(vectors + nudges * (1 + np.abs(vectors))) - found)
        return total + np.linalg.slogdet(np.transpose(slopes, (2, 0, 1)))[1]

    def log_walk(self, points: Array, roughness: Array) -> Array:
        """The log prior of the walk's steps, under a roughness that has been stretched."""
        steps = points[:, self.plain :] / roughness[:, None]
        return -0.5 * (steps**2).sum(axis=1) - steps.shape[1] * np.log(roughness)

    def log_density(self, points: Array, roughness: Array | None = None) -> Array:
        """With the prior of the walk, if its `roughness` is given."""
        walk = 0.0 if roughness is None else self.log_walk(points, roughness)
        return np.add(*self.parts(points, self.vectors(points))) + walk

    def corrected_at(self, point: Array) -> Self:
        if self.is_whole:
            return self
        vectors = self.vectors(point + _NUDGE * np.eye(len(point) + 1, len(point), -1))
        gaps = _loglik(self.whole, vectors) - _loglik(self.layout, vectors)
        return replace(self, tilt=(gaps[1:] - gaps[0]) / _NUDGE)

    def priors(self, given: bool) -> dict[str, str]:
        """The user's priors, or the model's own, as text."""
        own = {ROUGHNESS: self.roughness.text} if (ROUGHNESS in (self.given or ())) == given else {}
        return self.steady.priors(given) | own

    def notes(self) -> list[str]:
        notes = self.steady.notes()
        if ROUGHNESS not in (self.given or ()):
            notes.append(f"The default prior of the {ROUGHNESS} is {self.roughness.text}.")
        if not self.is_whole:
            notes.append(
                f"The likelihood has the slope of all the rows, and the curvature of "
                f"{len(self.layout.data):,} that stand for them."
            )
        return notes


def _loglik(layout: Layout, vectors: Array) -> Array:
    batches = min(1 + len(vectors) * len(layout.data) // _CELLS, len(vectors))
    return np.concatenate([layout.loglik(some) for some in np.array_split(vectors, batches)])


def _standing_for(data: Observations, places: Array, size: int) -> Observations:
    """A systematic sample along the `places`. It takes more of the rows that are rare: at either
    end, in their covariates, or in having failed or not.
    """
    leverage = (whitened_or_scaled(data)[0] ** 2).sum(axis=0)
    kinds = [np.flatnonzero(kind & (data.count > 0)) for kind in (data.failed, ~data.failed)]
    index, chances = [], []
    for rows in filter(len, kinds):
        index.append(rows := rows[np.argsort(places[rows], kind="stable")])
        count = data.count[rows]
        from_an_end = np.minimum(np.cumsum(count), np.cumsum(count[::-1])[::-1])
        claims = (count, count * leverage[rows], count / from_an_end)
        chances.append(np.minimum(size / 6 * sum(one / one.sum() for one in claims), 1))
    rows, chance = np.concatenate(index), np.concatenate(chances)
    taken = np.diff(np.floor(np.cumsum(np.r_[0.5, chance]))) > 0
    return data.take(rows[taken]).replace(count=data.count[rows[taken]] / chance[taken])
