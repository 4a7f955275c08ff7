"""A model's draws as an `analytic.Posterior`; and Laplace's two approximations as such."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pymc as pm

import analytic as an
from analytic import arviz_compat
from analytic.draws.chains import effective_size
from analytic.errors import require_choice
from analytic.fitting.ridge import smooth
from analytic.posterior.general import spread_over
from analytic.posterior.importance import SampledPosterior
from analytic.posterior.laplace import error_diagnostics, error_note
from analytic.posterior.marginal import normal_points
from analytic.posterior.modes import Mode
from analytic.posterior.record import ATTRIBUTE
from analytic.questions.base import Question
from analytic.questions.parameters import Named
from analytic.types import Array
from bayesmodels.inference.density import Density
from bayesmodels.inference.marginals import along_ridges
from bayesmodels.inference.modes import find_modes, is_improper
from bayesmodels.inference.own_layout import HiddenRows, OwnLayout
from bayesmodels.models.graph import Batched
from bayesmodels.models.observed import Observed, observed_in, records_of
from bayesmodels.models.pymc_compat import compiling, quietly

_MOST_VALUES = 60
_POINTS = 20_000


def posterior(
    draws: Any, model: pm.Model | None = None, *, var_name: str | None = None
) -> an.Posterior:
    """The draws of a model as a posterior, which answers every question and draws every picture.

    For a model of your own, predictions evaluate its graph for each draw, at the values that you
    give for whatever came from `covariate` or `linear_predictor`.

    Parameters
    ----------
    draws : InferenceData, DataTree, Laplace or mapping
        From any sampler.
    model : pymc.Model, optional
        The one that made them; by default the open one.
    var_name : str, optional
        The observed variable, in a model that has several.

    Returns
    -------
    analytic.Posterior

    Examples
    --------
    >>> import bayesmodels as bm
    >>> model = bm.weibull(bm.example("generator_fans").observations())
    >>> round(bm.posterior(bm.laplace(model), model).reliability(5000).median, 1)
    0.8
    """
    model = pm.modelcontext(model)
    name, observed = only_observed(model, var_name)
    if observed.parts is not None:
        with suppress(HiddenRows):  # then the record that it left may still describe it
            return from_graph(draws, model, observed)[0]
    return an.posterior_from_draws(draws, observed.data, observed.family, var_name=name)


def prior_draws(model: pm.Model, size: int, rng: np.random.Generator) -> Any:
    if flat := [one.name for one in model.free_RVs if is_improper(one)]:
        raise an.DataError(
            f"The prior on {flat[0]!r} is improper, so it cannot be drawn. Give one."
        )
    names = [one.name for one in (*model.free_RVs, *model.deterministics)]
    with compiling(), quietly():
        draws = pm.sample_prior_predictive(size, model, names, random_seed=rng)
    prior = arviz_compat.group(draws, "prior")
    return prior.assign_attrs({ATTRIBUTE: json.dumps(records_of(model))})


def only_observed(model: pm.Model, var_name: str | None = None) -> tuple[str, Observed]:
    if not (known := observed_in(model)):
        raise an.DataError("The model has no data: add them with bayesmodels.censored_likelihood.")
    if var_name is None and len(known) > 1:
        raise an.DataError(f"Choose var_name from the observed {', '.join(known)}.")
    short = {name.rpartition("::")[2]: name for name in known}
    name = (
        next(iter(known))
        if var_name is None
        else var_name
        if var_name in known
        else short.get(var_name, var_name)
    )
    require_choice("observed variable", name, known)
    return name, known[name]


def from_graph(draws: Any, model: pm.Model, observed: Observed) -> tuple[SampledPosterior, Array]:
    """And its vectors, as (chain, draw, entry)."""
    columns, example = [], {}
    for variable in model.free_RVs:
        scalars = arviz_compat.scalar_draws(draws, only=[variable.name])
        own = [
            v for k, v in scalars.items() if k == variable.name or k.startswith(f"{variable.name}[")
        ]
        if not own:
            raise an.DataError(f"The draws have no {variable.name!r}. Are they of this model?")
        shape = variable.shape.eval(mode="FAST_COMPILE") if variable.ndim else ()
        example[variable.name] = np.reshape([one[0, 0] for one in own], shape)
        columns += own
    vectors = np.stack(columns, axis=-1)
    flat = vectors.reshape(-1, len(columns))
    size = min((effective_size(one) for one in columns if np.ptp(one) > 0), default=len(flat))
    layout = OwnLayout.of(model, observed, example)
    return SampledPosterior(
        layout, flat, None, {"draws": len(flat), "effective_size": size}
    ), vectors


@dataclass(frozen=True, repr=False, eq=False)
class _Normal(SampledPosterior):
    _density: Density
    _modes: list[Mode]
    _constrained: Callable[[Array], Array]

    method: ClassVar[str] = "laplace"
    _how: ClassVar[str] = "normal approximation at the mode"

    def _notes(self) -> list[str]:
        return [error_note(self._diagnostics["normal_error"])]


@dataclass(frozen=True, repr=False, eq=False)
class _Ridges(_Normal):
    method: ClassVar[str] = "tierney-kadane"
    _how: ClassVar[str] = "Tierney and Kadane's marginals"
    _faithful: ClassVar[bool] = False

    def _marginal(self, function: Callable[[Array], Array], cost: int) -> an.Marginal:
        first = self._modes[0]
        quantity = smooth(lambda z: function(self._constrained(first.point + z @ first.root.T)))
        with compiling():
            return along_ridges(self._density, quantity, self._modes)

    def _answer(self, question: Question) -> an.Marginal:
        """A parameter goes on PyMC's unconstrained scale: a bound would stop its ridge."""
        if not isinstance(question, Named) or question.parameter not in self.layout.quantities:
            return super()._answer(question)
        name = question.parameter
        first, j = self._modes[0], self.layout.quantities[name].column
        own = self.layout.quantities[name].solve and len(first.point) == self._parameters.shape[1]

        def backward(values: Array, others: Array = first.point) -> Array:
            points = np.tile(others, (np.size(values), 1))
            points[:, j] = np.ravel(values)
            return self._constrained(points)[:, j].reshape(np.shape(values))

        if not own or not np.isclose(
            backward(first.point[j]), backward(first.point[j], first.point + 0.1), 1e-9, 0
        ):
            return super()._answer(question)
        with compiling():
            found = along_ridges(self._density, smooth(lambda z: z @ first.root[j]), self._modes)
        falling = bool(backward(first.point[j] + 1) < backward(first.point[j]))
        return found.map(lambda step: backward(first.point[j] + step), falling)

    def _notes(self) -> list[str]:
        return []


def approximations(layout: OwnLayout) -> dict[str, SampledPosterior]:
    """By method. Raises NoEstimateError where the posterior has no mode to take them from."""
    model = layout.pymc
    with compiling():
        density = Density.of(model, largest=_MOST_VALUES)
        if not (modes := find_modes(density)):
            raise an.NoEstimateError("The posterior has no regular mode.")
        found = {"effective_size": np.inf, **error_diagnostics(density.normal_error(modes[0]))}
    shapes = [value.shape for value in density.point(modes[0].point).values()]
    backward = Batched.of(model.replace_rvs_by_values(model.free_RVs), model.value_vars, shapes)

    def constrained(points: Array) -> Array:
        return np.hstack([one.reshape(len(points), -1) for one in backward(points)])

    vectors = constrained(spread_over(modes, normal_points(_POINTS, len(modes[0].point))))
    arguments = layout, vectors, None, found, density, modes, constrained
    return {"laplace": _Normal(*arguments), "tierney-kadane": _Ridges(*arguments)}
