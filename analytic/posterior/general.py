"""The posterior of any described model under any priors, by each of the three methods."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Protocol, Self

import numpy as np

from analytic.display import percent
from analytic.errors import NoEstimateError, join_words, warn
from analytic.fitting.climbing import starting_vectors
from analytic.fitting.covariance import cholesky_of, covariance_root
from analytic.fitting.result import Fit
from analytic.fitting.ridge import smooth
from analytic.links import nearest_link
from analytic.models.layout import Layout, Predictor
from analytic.posterior import adaptive
from analytic.posterior.earlier import Earlier
from analytic.posterior.importance import SampledPosterior, judge_weights, require_draws
from analytic.posterior.laplace import error_note, normal_error
from analytic.posterior.marginal import Marginal, normal_points
from analytic.posterior.modes import MINOR, Mode, find_modes
from analytic.posterior.priors import Priors
from analytic.posterior.tails import check_directions, check_tails, refuse_without_mode
from analytic.posterior.target import Target
from analytic.posterior.tierney_kadane import marginal_along_ridges
from analytic.questions.base import Question
from analytic.questions.quantile import Quantile
from analytic.types import Array, At, Seed

_BUDGET = 3_300_000  # row evaluations that the default number of draws may cost
_MOST_DRAWS = 40_000
_UNEVEN = 1 / 3  # effective draws per draw, below which a lattice is no better than chance
_ENOUGH = 20_000  # among fewer, a draw may be heavy by mere chance
_NORMAL_POINTS, _PILOT = 40_000, 200
_NEXT_TO_NONE = 0.001


class Surface(Protocol):
    """A log posterior about its modes, in coordinates of its own: ours, or a PyMC model's."""

    @property
    def modes(self) -> list[Mode]: ...
    def vectors(self, points: Array) -> Array: ...
    def log_density(self, points: Array) -> Array: ...
    def notes(self) -> list[str]: ...
    def marginal(self, function: Callable[[Array], Array]) -> Marginal:
        """Of a function of vectors, by Tierney and Kadane's method."""


class Landscape(NamedTuple):
    """A described model's `Surface`: what all three methods start from."""

    layout: Layout  # over the caller's rows; the target's are merged and sorted
    target: Target
    modes: list[Mode]
    earlier: Earlier | None = None

    @classmethod
    def of(
        cls,
        layout: Layout,
        priors: Priors,
        at: At,
        starts: Array | None = None,
        earlier: Earlier | None = None,
    ) -> Self:
        layout.family.bounds(layout.data)
        layout.check_design()
        whole = layout if earlier is None else earlier.pooled(layout)
        merged = whole.on_rows(whole.data.merged()[0])
        vectors = starting_vectors(merged) if starts is None else starts
        target = Target.about(merged, priors, at, vectors)
        check_directions(whole, target.coordinates)
        modes = find_modes(target, vectors)
        if not modes:
            refuse_without_mode(target, vectors)
        check_tails(target, modes[0])
        return cls(
            layout if earlier is None else whole.on_rows(layout.data), target, modes, earlier
        )

    @classmethod
    def at_fit(cls, fit: Fit) -> Self:
        """One population under the default priors, once `check_proper` has passed it.

        Those priors are flat in (β, log σ), so the fit is the mode and there is nothing to seek.
        """
        free = fit.likelihood.free
        origin = np.r_[fit.coef, np.log(fit.sigma)][:free]
        root = covariance_root(fit) / np.r_[np.ones(len(fit.coef)), fit.sigma][:, None]
        error = 1 / np.sqrt(fit.data.failures)  # a standard error, in steps that suit one failure
        target = Target(fit.likelihood, None, None, origin, cholesky_of(root[:free]) / error)
        height = float(target.log_density(np.zeros((1, free)))[0])
        return cls(fit.layout, target, [Mode(np.zeros(free), height, error * np.eye(free))])

    def priors(self, given: bool) -> dict[str, str]:
        """The user's priors, or the model's own, as text."""
        coordinates = self.target.coordinates
        return {one.name: one.prior.text for one in coordinates if one.prior and one.given == given}

    def vectors(self, points: Array) -> Array:
        return self.target.vectors(points)

    def log_density(self, points: Array) -> Array:
        return self.target.log_density(points)

    def marginal(self, function: Callable[[Array], Array]) -> Marginal:
        target = self.target
        quantity = smooth(lambda points: function(target.vectors(points)), grain=target.grain)
        return marginal_along_ridges(target.smooth, quantity, self.modes, target.noise)

    def modes_note(self, least: float = MINOR) -> str | None:
        return modes_note(self.modes, least)

    def notes(self) -> list[str]:
        notes = [note] if (note := self.modes_note()) else []
        if (earlier := self.earlier) is not None:
            notes.append(
                f"Earlier data, at a weight of {earlier.weight:g}: {earlier.data.describe()}."
            )
        if defaults := self.priors(given=False):
            listed = "; ".join(f"{name} ~ {text}" for name, text in defaults.items())
            notes.append(f"Default priors, within each parameter's range: {listed}.")
        return notes


def modes_note(modes: list[Mode], least: float = MINOR) -> str | None:
    shares = [mode.share for mode in modes if mode.share > least]
    return several_modes(shares) if len(shares) > 1 else None


def several_modes(shares: list[float]) -> str:
    listed = join_words(percent(float(f"{share:.2g}")) for share in shares)
    return f"The posterior has {len(shares)} modes, with about {listed} of its mass."


@dataclass(frozen=True, repr=False, eq=False)
class AdaptivePosterior(SampledPosterior):
    landscape: Landscape
    _points: Array  # the target's own coordinates of the draws
    _heights: Array  # its log density there

    method: ClassVar[str] = "exact"
    _how: ClassVar[str] = "exact, by importance sampling"

    def _log_priors(self, vectors: Array) -> dict[str, Array]:
        return self.landscape.target.log_priors_by_name(vectors)

    @classmethod
    def of(cls, landscape: Landscape, size: int | None, seed: Seed) -> Self:
        layout, target, modes, _ = landscape
        cost = len(target.layout.data) * max(layout.family.errors.cost // 2, 1)
        integral = -(-layout.cost // 4)  # over each lot's effect
        default = max(min(_BUDGET // cost // integral, _MOST_DRAWS // min(integral, 2)), 4000)
        require_draws(wanted := default if size is None else size)
        points, weights, heights = adaptive.sample(
            target.log_density, modes, wanted, np.random.default_rng(seed)
        )
        try:
            diagnostics = judge_weights(weights, wanted) | {"modes": len(modes)}
        except NoEstimateError:
            if size is not None:
                raise
            return cls.of(landscape, max(3 * wanted, _ENOUGH), seed)
        if size is None and diagnostics["effective_size"] < _UNEVEN * wanted:
            with suppress(NoEstimateError):
                return cls.of(landscape, 3 * wanted, seed)
        vectors = layout.extended(target.vectors(points))
        return cls(layout, vectors, weights, diagnostics, landscape, points, heights)

    def _notes(self) -> list[str]:
        return [*super()._notes(), *self.landscape.notes()]


@dataclass(frozen=True, repr=False, eq=False)
class NormalAtModes(SampledPosterior):
    """The normal approximation in a surface's coordinates; a mixture of them for several modes."""

    surface: Surface

    method: ClassVar[str] = "laplace"
    _how: ClassVar[str] = "normal approximation at the mode"

    def _log_priors(self, vectors: Array) -> dict[str, Array] | None:
        if isinstance(self.surface, Landscape):
            return self.surface.target.log_priors_by_name(vectors)
        return None

    @classmethod
    def of(cls, layout: Predictor, surface: Surface, rows: int) -> Self:
        """`rows` is how many the density takes: many make it too dear to try at many points."""
        modes = surface.modes
        few = int(np.clip(2_000_000 // (rows * layout.cost), 20, 1000))
        points = spread_over(modes, normal_points(few, len(modes[0].point)))
        ratios = surface.log_density(points) - _log_mixture(modes, points)
        found = {
            "effective_size": np.inf,
            "modes": len(modes),
            "normal_error": normal_error(ratios),
        }
        with np.errstate(all="ignore"):
            vectors = surface.vectors(about(modes))
        # Under priors on two lives it reaches where the later would come first, which cannot be.
        vectors = vectors[~np.isnan(vectors).any(axis=1)]
        return cls(layout, layout.extended(vectors), None, found, surface)

    def _notes(self) -> list[str]:
        return [error_note(self._diagnostics["normal_error"]), *self.surface.notes()]


def _log_mixture(modes: list[Mode], points: Array) -> Array:
    """The log density of the normal approximation, up to a constant."""
    each = [
        np.log(mode.share)
        - np.linalg.slogdet(mode.root)[1]
        - 0.5 * (np.linalg.solve(mode.root, (points - mode.point).T) ** 2).sum(axis=0)
        for mode in modes
    ]
    return np.logaddexp.reduce(each)


def about(modes: list[Mode]) -> Array:
    """The points that stand for the normal approximation."""
    return spread_over(modes, normal_points(_NORMAL_POINTS, len(modes[0].point)))


def spread_over(modes: list[Mode], noise: Array) -> Array:
    """Give each mode its share of some standard normal points."""
    shares = np.array([mode.share for mode in modes])
    parts = np.split(noise, (np.cumsum(shares / shares.sum())[:-1] * len(noise)).astype(int))
    return np.vstack([m.point + part @ m.root.T for m, part in zip(modes, parts, strict=True)])


@dataclass(frozen=True, repr=False, eq=False)
class TierneyKadanePosterior(NormalAtModes):
    """Each marginal by Laplace's method for the integral over all the other parameters."""

    method: ClassVar[str] = "tierney-kadane"
    _how: ClassVar[str] = "Tierney and Kadane's marginals"
    _faithful: ClassVar[bool] = False

    def _marginal(self, function: Callable[[Array], Array], cost: int) -> Marginal:
        with np.errstate(all="ignore"):
            link = nearest_link(function(self._parameters[:_PILOT]))
            found = self.surface.marginal(lambda vectors: link.forward(function(vectors)))
        return found.map(link.backward)

    def _answer(self, question: Question) -> Marginal:
        layout, lots, groups = self.layout, self.data.grouping, self.data.groupings.values()
        for one in question.predictions(layout, self._parameters[0]):
            if lots is not None and any(each.asked(one.at) is not None for each in groups):
                raise NoEstimateError(
                    f"Tierney and Kadane's method integrates the {lots.plural} out, so it "
                    "cannot answer for one. Use the exact posterior, or draws."
                )
        # One population reaches every share, so it needs no draws to tell.
        is_plain = isinstance(layout, Layout) and layout.model._is_plain
        if isinstance(question, Quantile) and not is_plain:
            vectors, weights, _ = self._joint.affordable(1)
            never = np.average(np.isposinf(question.linear(layout, vectors)), weights=weights)
            if never > _NEXT_TO_NONE:
                raise NoEstimateError(
                    f"Tierney and Kadane's method needs a density, but with probability "
                    f"{never:.2g} a share of {percent(question.prob)} is never reached. Use the "
                    "exact posterior, or draws."
                )
        return super()._answer(question)

    @cached_property
    def _joint(self) -> SampledPosterior:
        """The method gives marginals only, so joint draws are exact ones if they can be had."""
        with suppress(NoEstimateError):
            if isinstance(self.surface, Landscape):
                return AdaptivePosterior.of(self.surface, 20_000, 0)
        return replace(self)

    def sample_vectors(self, size: int, rng: np.random.Generator) -> Array:
        return SampledPosterior.sample_vectors(self._joint, size, rng)

    def _notes(self) -> list[str]:
        return self.surface.notes()


APPROXIMATIONS = {one.method: one for one in (NormalAtModes, TierneyKadanePosterior)}


def general_posterior(
    landscape: Landscape, method: str, draws: int | None, seed: Seed, quiet: bool = False
) -> SampledPosterior:
    if method == "exact":
        return AdaptivePosterior.of(landscape, draws, seed)
    found = APPROXIMATIONS[method].of(
        landscape.layout, landscape, len(landscape.target.layout.data)
    )
    if not quiet and (note := landscape.modes_note()):
        warn(f"{note} {error_note(found.diagnostics['normal_error'])} Compare method='exact'.")
    return found
