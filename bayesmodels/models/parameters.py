"""A model's parameters as PyMC variables, each under the name that has the prior."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from analytic.data.observations import Data, Observations, as_observations
from analytic.errors import DataError, require_choice
from analytic.links import Link
from analytic.models.layout import Layout
from analytic.models.parameters import Block
from analytic.models.single import FamilyModel, Population, usual_values
from analytic.posterior.assignment import (
    ALL_COEFFICIENTS,
    choose_quantities,
    default_prior,
    life_share,
)
from analytic.posterior.priors import Priors
from analytic.types import At
from bayesmodels.models import priors as prior_variables
from bayesmodels.models.checks import check_model
from bayesmodels.models.errors import LogGamma, Tensor
from bayesmodels.models.observed import CUT
from bayesmodels.models.prior_objects import is_array

_TAKEN = {"y", "coef", "row", "term", "chain", "draw", "contamination", "inflation"}


def linear_predictor(data: Data, priors: Priors = None) -> Tensor:
    """Add a coefficient for each term to the open model, and return x·β for each row.

    The coefficients are named as the terms are, and gathered in `coef`. A second call in one
    model uses the coefficients that are there; inside a named `pm.Model` it makes its own.

    Parameters
    ----------
    data : Observations or array_like
        The data.
    priors : dict, optional
        By term, or "coef" for all terms not named. The default is flat.

    Returns
    -------
    TensorVariable

    Examples
    --------
    >>> import pymc as pm, bayesmodels as bm
    >>> with pm.Model() as model:
    ...     mu = bm.linear_predictor(bm.example("motorette").observations())
    >>> model.free_RVs
    [Intercept, arrhenius(temp)]
    """
    data, given, model = as_observations(data), dict(priors or {}), pm.modelcontext(None)
    for name in given:
        require_choice("prior name", name, [*data.terms, ALL_COEFFICIENTS])
    shared = given.get(ALL_COEFFICIENTS)
    if (existing := model.named_vars.get(model.name_for("coef"))) is not None:
        (dim,) = model.named_vars_to_dims[existing.name]
        if given or tuple(model.coords[dim]) != data.terms:
            raise DataError(
                "This model has coefficients already. To share them, give the same terms and no "
                "priors; for others, call this inside `with pm.Model('a name')`."
            )
        coef = existing
    elif is_array(shared):
        coef = _array_of_coefficients(data, given)
    else:
        each = [
            prior_variables.add(variable_name(term), given.get(term, shared), Link())
            for term in data.terms
        ]
        coef = pm.Deterministic("coef", pt.stack(each), dims=_term_dimension(data))
    return _times_design(coef, data)


def _array_of_coefficients(data: Observations, given: Mapping[str, Any]) -> Tensor:
    shared = given[ALL_COEFFICIENTS]
    fits = tuple(shared.shape.eval(mode="FAST_COMPILE")) == (len(data.terms),)
    if not fits or any(term in given for term in data.terms):
        raise DataError(f"An array prior for 'coef' must be the only one for {data.terms}.")
    return prior_variables.add("coef", shared, Link(), dims=_term_dimension(data))


def _term_dimension(data: Observations) -> str:
    model = pm.modelcontext(None)
    name = "term"
    if model.coords.get(name, data.terms) != data.terms:
        name = model.name_for("term").replace("::", "_")
    model.add_coord(name, data.terms)
    return name


def _times_design(coef: Tensor, data: Observations) -> Tensor:
    # Not a matrix product: without a BLAS to link to, PyTensor would warn and run it in Python.
    return coef[0] + (coef[1:] * data.X).sum(axis=1) if data.names else coef[0]


def _backward(link: Link, linked: Tensor) -> Tensor:
    """From the whole line onto a parameter's range. No bundled one has only an upper end."""
    if link.ends == 2:
        return link.lower + (link.upper - link.lower) * pt.sigmoid(linked)
    return link.lower + pt.exp(linked) if link.ends else linked


def _forward(link: Link, value: Tensor) -> Tensor:
    above = pt.log(value - link.lower) if link.ends else value
    return above - pt.log(link.upper - value) if link.ends == 2 else above


def variable_name(term: str) -> str:
    """A name that PyMC and xarray accept, and that the model does not use for something else."""
    return term.replace("/", "÷").replace("::", ":") + "_" * (term in _TAKEN)


def add_parameters(
    layout: Layout, priors: Priors, at: At = None, preferred: Collection[str] = ()
) -> dict[str, Tensor]:
    """Add a bundled model's parameters to the open model; return each, for one row or for all.

    A parameter has several names, such as "rate" and "scale". The one that has a prior, or else
    the `preferred` one, is sampled, and the others are derived from it.
    """
    start, largest_sigma = check_model(layout, priors, at)
    builder = _Builder(layout, dict(priors or {}), at, preferred, start)
    # Spreads come first, since a life that stands for the intercept needs them.
    spreads = {one.spread for one in builder.model._populations}
    for block in sorted(layout.blocks, key=lambda one: one.parameter.name not in spreads):
        builder.add(block)
    builder.derive(with_sigma=not preferred)
    if np.isfinite(largest_sigma):  # the likelihood levels off there, far below its maximum
        inside = builder.values["sigma"] < largest_sigma
        pm.Potential(CUT, pt.switch(inside, 0.0, -np.inf))
    return builder.values


class _Builder:
    def __init__(
        self, layout: Layout, priors: dict[str, Any], at: At, preferred: Collection[str], start: Any
    ) -> None:
        self.layout, self.priors, self.at, self.start = layout, priors, at, start
        assert isinstance(layout.model, FamilyModel)
        self.model, self.family = layout.model, layout.family
        self.values: dict[str, Tensor] = {}
        self.at_point: dict[str, Tensor] = {}  # the spreads, where a prior on a life holds
        self.chosen = {q.column: (n, q, p) for n, q, p in choose_quantities(layout, priors, at)}
        for name in preferred:
            quantity = layout.quantities.get(name)
            if quantity is not None and self.chosen[quantity.column][2] is None:
                self.chosen[quantity.column] = name, quantity, None

    def add(self, block: Block) -> None:
        parameter, columns, design = block
        population = self._population(parameter.name)
        if parameter.fixed is not None:
            value = self.at_point[parameter.name] = pt.constant(parameter.fixed, dtype="float64")
        elif design is not None or self._is_only_coefficient(block):
            coef = self._coefficients(block, population)
            value = _backward(parameter._link, _times_design(coef, design or self.layout.data))
            if self.at is not None and design is not None:
                linked = (coef * design.design_row(self.at)).sum()
                self.at_point[parameter.name] = _backward(parameter._link, linked)
        else:
            value = self._entry(columns.start, population)
            self.at_point[parameter.name] = value
        self.values[parameter.name] = value

    def _population(self, name: str) -> Population | None:
        return next((one for one in self.model._populations if name in one[:2]), None)

    def _is_only_coefficient(self, block: Block) -> bool:
        name = self.layout.names[block.columns.start]
        return block is self.layout.location and self.chosen[block.columns.start][0] == name

    def _variable(self, column: int) -> Tensor:
        name, quantity, prior = self.chosen[column]
        start = None if self.start is None else float(quantity.value(self.start))
        named = variable_name(name)
        return prior_variables.add(
            named,
            default_prior(self.layout, quantity) if prior is None else prior,
            quantity.link,
            start,
        )

    def _entry(self, column: int, population: Population | None, rest: Any = 0) -> Tensor:
        """One entry of the layout's vector. `rest` is what the other terms add at the point."""
        name, variable = self.chosen[column][0], self._variable(column)
        if population is None:
            return variable
        usual, family = name.removesuffix(population.suffix), self.family
        if self.layout.names[column] == population.spread:
            power = 1 / family.shape_power if family.shape_power and usual == "shape" else 1
            if not family.errors.depends_on_sigma and len(self.layout.blocks) == 2:
                variable.tag.sigma_power = power
            return variable if power == 1 else variable**power
        variable.tag.flat_location = variable.tag.flat
        if name == self.layout.names[column] or usual == "mu":
            return variable
        linear = pt.log(variable) if family.logarithmic else variable
        if (prob := life_share(name)) is not None:
            sigma = self.at_point[population.spread]
            if family.errors.depends_on_sigma:
                return linear - rest - LogGamma(sigma).offset(prob)
            return linear - rest - sigma * float(family.errors.quantile(prob, None))
        if usual == "scale" and family.location_name == "mean":
            return linear - 2 * pt.log(self.values[population.spread])
        return -linear if usual == "rate" else linear

    def _coefficients(self, block: Block, population: Population | None) -> Tensor:
        design, shared = block.design or self.layout.data, self.priors.get(ALL_COEFFICIENTS)
        first, *others = range(len(self.layout.names))[block.columns]
        if (
            block is not self.layout.location
            or population is None
            or self.layout.names[first] != design.terms[0]
        ):
            intercept, *slopes = (self._variable(column) for column in (first, *others))
            if others and self.chosen[first][0] == block.parameter.name:  # at the mean covariates
                rest = (pt.stack(slopes) * self.layout.mean_of(design)).sum()
                intercept = _forward(block.parameter._link, intercept) - rest
            return pt.stack([intercept, *slopes])
        if is_array(shared):
            if self.chosen[first][0] != design.terms[0]:
                raise DataError(
                    "An array prior for 'coef' covers the intercept too. Give one prior."
                )
            return _array_of_coefficients(design, self.priors)
        if life_share(self.chosen[first][0]) is None or self.chosen[first][0] in design.terms:
            each = [self._entry(column, population) for column in (first, *others)]
        else:
            slopes = [self._entry(column, population) for column in others]
            rest = sum(
                x * slope for x, slope in zip(design.design_row(self.at)[1:], slopes, strict=True)
            )
            each = [self._entry(first, population, rest=rest), *slopes]
        return pm.Deterministic("coef", pt.stack(each), dims=_term_dimension(design))

    def derive(self, with_sigma: bool) -> None:
        """The usual names that are not sampled."""
        derived, family, model = dict(self.values), self.family, pm.modelcontext(None)
        for suffix, (mu, sigma) in self.model._locations(self.values).items():
            derived |= {
                key + suffix: value for key, value in usual_values(family, mu, sigma).items()
            }
        wanted = [*self.layout.shown, *(["sigma"] if with_sigma else [])]
        for name in dict.fromkeys(wanted):
            fresh = name not in model.named_vars and name in self.layout.quantities
            if fresh and name in derived and derived[name].ndim == 0:
                pm.Deterministic(name, derived[name])
