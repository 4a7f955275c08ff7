"""A model's parameters as PyMC variables, each under the name that has the prior."""

from collections.abc import Callable, Collection, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from analytic.data.lots import Lots
from analytic.data.observations import INTERCEPT, Data, Observations, as_observations
from analytic.errors import DataError, require_choice
from analytic.links import POSITIVE, Link
from analytic.models.drifting import ROUGHNESS, Drifting, DriftLayout, at_the_mean
from analytic.models.layout import Layout
from analytic.models.parameters import Block
from analytic.models.single import FamilyModel, usual_values
from analytic.posterior.assignment import (
    ALL_COEFFICIENTS,
    choose_quantities,
    default_prior,
)
from analytic.posterior.life_priors import Life, life_named
from analytic.posterior.priors import Priors
from analytic.types import At
from bayesmodels.models import priors as prior_variables
from bayesmodels.models.checks import check_model
from bayesmodels.models.drift import add_bends
from bayesmodels.models.errors import Tensor, errors_of
from bayesmodels.models.graph import Column, replaceable
from bayesmodels.models.lifetimes import twin_of
from bayesmodels.models.observed import CUT, REACHED
from bayesmodels.models.prior_objects import is_array
from bayesmodels.models.solving import solve

_TAKEN = {"y", "coef", "row", "term", "chain", "draw", "contamination", "inflation"}


def linear_predictor(data: Data, priors: Priors = None) -> Tensor:
    """Add a coefficient for each term to the open model, and return x·β for each row.

    The coefficients are named as the terms are. A second call in one
    model uses the coefficients that are there; inside a named `pm.Model` it makes its own.

    Parameters
    ----------
    data : Observations or array_like
        The data. Their lots, if any, are left to you.
    priors : dict, optional
        By term, or "coef" for all slopes not named. The default is flat.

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
    shared, made = given.get(ALL_COEFFICIENTS), vars(model.root).setdefault("coefficients", {})
    if model.prefix in made:
        terms, coef = made[model.prefix]
        if given or terms != data.terms:
            raise DataError(
                "This model has coefficients already. To share them, give the same terms and no "
                "priors; for others, call this inside `with pm.Model('a name')`."
            )
        return _times_design(coef, data)

    def entry(term: str) -> Tensor:
        prior = given.get(term, None if term == INTERCEPT else shared)
        return prior_variables.add(variable_name(term), prior, Link())

    if is_array(shared):
        each = _array_of_coefficients(data, given, lambda: entry(INTERCEPT))
    else:
        each = [entry(term) for term in data.terms]
    made[model.prefix] = data.terms, pt.stack(each)
    return _times_design(made[model.prefix][1], data)


def lot_effects(lots: Lots, sd: Tensor) -> Tensor:
    """Add each lot's effect to the open model, not centred, and return that of each row."""
    pm.modelcontext(None).add_coord(lots.column, lots.labels)
    z = pm.Normal(f"z_{lots.column}", dims=lots.column)
    return pm.Deterministic(lots.effect, sd * z, dims=lots.column)[lots.codes]


def _array_of_coefficients(
    data: Observations, given: Mapping[str, Any], intercept: Callable[[], Tensor]
) -> list[Tensor]:
    """A joint prior is for the slopes; or for every term, if it is one longer."""
    shared, model = given[ALL_COEFFICIENTS], pm.modelcontext(None)
    shape = tuple(shared.shape.eval(mode="FAST_COMPILE"))
    terms = data.terms if shape == (len(data.terms),) else data.names
    if shape != (len(terms),) or any(term in given for term in terms):
        raise DataError(f"An array prior for 'coef' must be the only one for {data.names}.")
    dim = "term"
    if model.coords.get(dim, terms) != terms:
        dim = model.name_for("term").replace("::", "_")
    model.add_coord(dim, terms)
    coef = prior_variables.add("coef", shared, Link(), dims=dim)
    return [intercept() for _ in data.terms[len(terms) :]] + [coef[j] for j in range(len(terms))]


def _times_design(coef: Tensor, data: Observations) -> Tensor:
    # Not a matrix product: without a BLAS to link to, PyTensor would warn and run it in Python.
    if not data.names:
        return coef[0]
    return coef[0] + (coef[1:] * replaceable(data, Column(None))).sum(axis=1)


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
    # Spreads come first, since the gamma's scale needs them to stand for the intercept.
    spreads = {one.spread for one in builder.model._populations}
    for block in sorted(layout.blocks, key=lambda one: one.parameter.name not in spreads):
        builder.add(block)
    builder.finish()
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
        self.variables: dict[int, Tensor] = {}  # that are sampled, by their column
        self.entries: dict[str, Any] = {}  # of the vector, for each parameter
        self.chosen = {q.column: (n, q, p) for n, q, p in choose_quantities(layout, priors, at)}
        for name in preferred:
            quantity = layout.quantities.get(name)
            if quantity is not None and self.chosen[quantity.column][2] is None:
                self.chosen[quantity.column] = name, quantity, None

    def add(self, block: Block) -> None:
        parameter, columns, design = block
        shared = self.priors.get(ALL_COEFFICIENTS)
        first, *others = range(len(self.layout.names))[columns]
        if parameter.fixed is not None:
            entries = [pt.constant(parameter.fixed, dtype="float64")]
        elif isinstance(self.model, Drifting) and parameter.name in self.model.bends:
            entries = [
                pm.Deterministic(
                    parameter.name, self._bends[self.model.bends.index(parameter.name)]
                )
            ]
        elif self._has_coef(block) and is_array(shared):
            intercept = partial(self._entry, first, parameter.name)
            entries = _array_of_coefficients(self.layout.data, self.priors, intercept)
            covers_it = INTERCEPT in pm.modelcontext(None).coords["term"]
            if covers_it and self.chosen[first][0] != self.layout.names[first]:
                raise DataError("This array prior for 'coef' covers the intercept too. Give one.")
        else:
            entries = [self._entry(column, parameter.name) for column in (first, *others)]
            if design is not None and self.chosen[first][0] == parameter.name != design.terms[0]:
                rest = (pt.stack(entries[1:]) * self.layout.mean_of(design)).sum()
                entries[0] = _forward(parameter.link, entries[0]) - rest  # at the mean covariates
            elif design is not None and getattr(entries[0].tag, "flat", False):
                entries[0].tag.regression = tuple(entries), design
        self.entries[parameter.name] = entries

    def finish(self) -> None:
        """Put a life in the intercept's place, and work out each parameter for each row."""
        layout = self.layout
        if self._life is not None:
            quantity, shift = self.chosen[layout.location.columns.start][1], self._shift(self._life)
            for block in layout.blocks:
                if (column := block.columns.start) in (quantity.column, *quantity.moves):
                    entries = self.entries[block.parameter.name]
                    entries[0] = entries[0] + shift
                    if block.design is not None:
                        pm.Deterministic(variable_name(layout.names[column]), entries[0])
        self.values |= self._at_the_mean()
        for block in layout.blocks:
            parameter, entries = block.parameter, self.entries[block.parameter.name]
            if block.design is None:
                self.values[parameter.name] = entries[0]
            else:
                self.values[parameter.name] = _backward(
                    parameter.link, _times_design(pt.stack(entries), block.design)
                )

    @cached_property
    def _bends(self) -> Tensor:
        assert isinstance(self.layout, DriftLayout)
        return add_bends(self.layout, self.entries[ROUGHNESS][0])

    def _at_the_mean(self) -> dict[str, Tensor]:
        """What else a drifting model takes."""
        found = {}
        for name, mean in self.layout.means.items() if isinstance(self.layout, DriftLayout) else ():
            parameter, _, design = self.layout.by_name[name]
            value = sum(self.entries[name][j] * one for j, one in enumerate(mean))
            found[at_the_mean(name)] = value if design is None else _backward(parameter.link, value)
        return found

    @property
    def _life(self) -> Life | None:
        name = self.chosen[self.layout.location.columns.start][0]
        return None if name in self.layout.quantities else life_named(name)

    def _has_coef(self, block: Block) -> bool:
        """Whether these are the coefficients, for which a prior on `coef` stands."""
        first = block.columns.start
        if block is not self.layout.location or self.layout.names[first] != INTERCEPT:
            return False
        return block.design is not None or self.chosen[first][0] == INTERCEPT

    def _variable(self, column: int) -> Tensor:
        name, quantity, prior = self.chosen[column]
        if column in self.variables:
            return self.variables[column]
        start = None if self.start is None else float(quantity.value(self.start))
        start = (
            start
            if start is not None and quantity.link.lower < start < quantity.link.upper
            else None
        )
        prior = default_prior(self.layout, quantity) if prior is None else prior
        self.variables[column] = prior_variables.add(
            variable_name(name), prior, quantity.link, start
        )
        return self.variables[column]

    def _sigma_between(self, *columns: int) -> Tensor:
        """From the two lives in those columns. Where they are out of order there is no mass."""
        if not self.model._is_plain:
            raise DataError("In PyMC the drifting model takes a prior on one life, and not on two.")
        ends, errors = [], errors_of(self.family, 1.0)
        for column in columns:
            life = life_named(self.chosen[column][0])
            assert life is not None
            time, prob = map(pt.as_tensor, life.point(self._variable(column)))
            ends.append((pt.log(time) if self.family.logarithmic else time, errors.isf(1 - prob)))
        sigma = (ends[1][0] - ends[0][0]) / (ends[1][1] - ends[0][1])
        pm.Potential(f"later_{REACHED}", pt.switch(sigma > 0, 0.0, -np.inf))
        return pt.maximum(sigma, 1e-9)

    def _entry(self, column: int, parameter: str) -> Tensor:
        """One entry of the layout's vector, from whichever of its names is sampled."""
        if self._life is not None and column == self.layout.location.columns.start:
            return pt.constant(0.0, dtype="float64")  # until `finish`
        if (first := self.chosen[column][1].needs) is not None:
            return self._sigma_between(first, column)
        name, variable, family = self.chosen[column][0], self._variable(column), self.family
        population = next((one for one in self.model._populations if parameter in one[:2]), None)
        if population is None:
            return variable
        usual = name.removesuffix(population.suffix)
        if parameter == population.spread:
            power = 1 / family.shape_power if family.shape_power and usual == "shape" else 1
            plain = self.layout.names[column] == parameter and len(self.layout.blocks) == 2
            if plain and not family.errors.depends_on_sigma:
                variable.tag.sigma_power = power
            return variable if power == 1 else variable**power
        variable.tag.flat_location = variable.tag.flat
        if name == self.layout.names[column] or self.chosen[column][1].link != POSITIVE:
            return variable
        if usual == "scale" and family.location_name == "mean":
            return pt.log(variable) - 2 * pt.log(self.entries[population.spread][0])
        return -pt.log(variable) if usual == "rate" else pt.log(variable)

    def _shift(self, life: Life) -> Tensor:
        """The intercept at which the life, or the reliability, is what its variable says."""
        layout, family, values = self.layout, self.family, self._at_the_mean()
        for parameter, _, design in layout.blocks:
            entries = self.entries[parameter.name]
            values[parameter.name] = entries[0]
            if design is not None:
                linked = (pt.stack(entries) * design.design_row(self.at)).sum()
                values[parameter.name] = _backward(parameter.link, linked)
        quantity = self.chosen[layout.location.columns.start][1]
        variable, (location, spread, _) = (
            self._variable(quantity.column),
            self.model._populations[0],
        )
        if life.prob is None:
            y, log_prob = float(family.forward(life.time)), pt.log1p(-variable)
        else:
            y, log_prob = pt.log(variable) if family.logarithmic else variable, np.log(life.prob)
        closed = self.model._is_plain and not layout.data.lots and family.errors.cost == 1
        if closed and life.prob is not None:
            return (
                y
                - values[location]
                - values[spread] * float(family.errors.quantile(life.prob, None))
            )
        moved = [
            b.parameter.name
            for b in layout.blocks
            if b.columns.start in (quantity.column, *quantity.moves)
        ]

        moved += [key for key in map(at_the_mean, moved) if key in values]

        def shortfall(shift: Tensor) -> Tensor:
            law = twin_of(self.model, values | {name: values[name] + shift for name in moved})
            return log_prob - law.logcdf(y + 0 * shift)

        shift, found = solve(shortfall, y - values[location], values[spread])
        pm.Potential(REACHED, pt.switch(found, 0.0, -np.inf))
        return shift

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
