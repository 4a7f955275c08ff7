"""What a likelihood has to offer, and the one place where a layout gets its engine."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np

from analytic.data.observations import Covariates, Data, Observations, as_observations
from analytic.errors import DataError, NoEstimateError, require_choice
from analytic.fitting.climbing import NoMaximum, climb
from analytic.fitting.em import em_is_defined, maximize_by_em
from analytic.fitting.existence import check_estimate
from analytic.fitting.fast import Likelihood, rough_fit, single_layout
from analytic.fitting.newton import Maximum
from analytic.fitting.remedies import ask_for_priors, spread_name
from analytic.models.description import Model
from analytic.models.drifting import Drifting, DriftLayout
from analytic.models.families import Family
from analytic.models.layout import Layout
from analytic.models.registry import DEFAULT, MODELS, ModelLike
from analytic.types import Array

EM_LIMITS = "EM is defined for the normal and lognormal families without delayed entry."


class Engine(Protocol):
    """A log-likelihood with its derivatives, in coordinates θ of its own."""

    @property
    def layout(self) -> Layout: ...

    @property
    def data(self) -> Observations: ...

    @property
    def free(self) -> int:
        """How many of θ are estimated. They come first."""

    def loglik(self, thetas: Array, weights: Array) -> Array: ...

    def totals(self, thetas: Array, weights: Array) -> tuple[Array, Array, Array]:
        """The log-likelihood, the score and the information at each θ."""

    def row_scores(self, theta: Array) -> Array: ...

    def maximize(self, weights: Array, start: Array) -> Maximum: ...

    def parameters(self, theta: Array) -> Array:
        """The layout's vector."""

    def theta(self, parameters: Array, /) -> Array: ...

    def change(self, theta: Array, steps: Array) -> Array:
        """parameters(θ) − parameters(θ + step)."""

    def jacobian(self, theta: Array) -> Array: ...

    def on_data_scale(self, value: float) -> float:
        """One of its own totals as a log-likelihood of the recorded times."""


class Found(NamedTuple):
    engine: Engine
    maximum: Maximum
    method: str


def layout_of(
    data: Data,
    family: Family,
    model: ModelLike = DEFAULT,
    vary: Mapping[str, Covariates] | None = None,
    **formulas: Covariates,
) -> Layout:
    """`vary` and the keywords name the covariates of parameters other than the location."""
    given = {key: names for key, names in formulas.items() if names is not None}
    data = as_observations(data).varying({**(vary or {}), **given})
    if len(columns := list(data.groupings)) > 1:
        raise DataError(
            f"The bundled models take one column of groups, and these data have {len(columns)}. "
            "Keep one; or in Python write your own PyMC model, with a "
            f"bayesmodels.group_effect(data, {columns[0]!r}, sd) for each, and pass it to analyze "
            "as model=."
        )
    if data.grouping is not None:
        if model != DEFAULT:
            raise DataError(
                f"(1|{data.grouping.column}) goes with one population of a family. For another "
                "model with lots, write your own PyMC model and pass it as model=."
            )
        return single_layout(data, family)
    if isinstance(model, Model):
        if family.sigma is not None:
            raise DataError("A model of your own fixes a parameter through `Parameter(fixed=…)`.")
        return Layout(model, data)
    require_choice("model", model, MODELS)
    bundled = MODELS[model].of(data, family, rough_fit)
    return DriftLayout.of(bundled, data) if isinstance(bundled, Drifting) else Layout(bundled, data)


def maximum_of(layout: Layout, starts: Array | None = None, method: str = "newton") -> Found:
    """By the kernel where the layout has one, and otherwise by the general engine."""
    if layout.has_kernel:
        return by_kernel(layout.data, layout.family, method)
    if method == "em":
        raise DataError(f"{EM_LIMITS} Use method='newton'.")
    if not layout.model._has_a_fit:
        raise NoMaximum(
            f"The {layout.title} has no maximum likelihood fit, since only its priors keep it "
            "smooth. It has a posterior."
        )
    layout.check_design()
    try:
        return Found(*climb(layout, starts), method)
    except NoMaximum:
        _blame_a_part(layout)
        if (
            layout.data.grouping is not None
        ):  # the cause is plainer without them, if it is there too
            maximum_of(single_layout(layout.data.replace(grouping=None), layout.family))
        raise


def by_kernel(data: Observations, family: Family, method: str = "newton") -> Found:
    likelihood = Likelihood.build(data, family)
    if method == "em" and not em_is_defined(likelihood):
        raise DataError(f"{EM_LIMITS} Use method='newton'.")
    found = likelihood.maximum() if method == "newton" else None
    if found is None or not found.converged[0]:
        check_estimate(likelihood)
        # With no located failure, σ may be infinite; EM would crawl towards that for ever.
        if em_is_defined(likelihood) and (found is None or likelihood.located.any()):
            found, method = maximize_by_em(likelihood), "em"
    if found is None or not found.converged[0]:
        raise NoEstimateError(_explain_divergence(likelihood))
    return Found(likelihood, found, method)


def _blame_a_part(layout: Layout) -> None:
    for name, data in layout.model._separately(layout.data).items():
        try:
            by_kernel(data, layout.family)
        except NoEstimateError as error:
            raise NoEstimateError(
                f"The {layout.model.vocabulary.part} {name!r} has no estimate. {error.cause} Merge "
                "it with another in the table, or give its parameters proper priors."
            ) from None


def _explain_divergence(likelihood: Likelihood) -> str:
    data, family = likelihood.data, likelihood.family
    names = [*data.terms, *([spread_name(family)] if family.sigma is None else [])]
    if np.isfinite(likelihood.kernel.lag).any():
        cause = "with delayed entry, the data may say too little about early life"
    elif not likelihood.located.any() and family.sigma is None:
        cause = "the share found failed does not rise with time, so sigma grows without bound"
        names = names[-1:]
    else:
        cause = "it is flat in some direction, or the values span too many orders of magnitude"
    return (
        f"The {family.name} likelihood has no maximum that could be found: {cause}. "
        + ask_for_priors(names, data, family)
    )
