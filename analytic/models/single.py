"""One population, y = x·β + σ·ε, where y is the time or its logarithm; and what builds on it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from analytic.data.observations import INTERCEPT, Observations
from analytic.data.scheme import Values
from analytic.links import POSITIVE
from analytic.models.description import Component, Model, Vocabulary
from analytic.models.families import Family
from analytic.models.parameters import Block, Parameter, Quantity, of_column
from analytic.types import Array

HANDFUL = 5  # a further population must hold more units than this, or it is just the outliers

# Rough coefficients and σ of one population of a family. Models fit nothing, so they are given it.
Guess = Callable[..., tuple[Array, float]]


class Population(NamedTuple):
    """The parameters that are one location and one spread, and what ends their usual names."""

    location: str
    spread: str
    suffix: str = ""


@dataclass(frozen=True)
class FamilyModel(Model):
    """What the bundled models share. A location, x·β, goes by the name of the intercept."""

    family: Family
    guess: Guess = field(repr=False, compare=False)

    _accelerates = True

    @classmethod
    def of(cls, data: Observations, family: Family, guess: Guess) -> Model:
        return cls(family, guess)._for(data)

    @classmethod
    def is_worth_trying(cls, data: Observations, family: Family) -> bool:
        """As an alternative to a model that misfits."""
        return True

    @property
    def positive(self) -> bool:  # type: ignore[override]
        return self.family.logarithmic

    @property
    def _family(self) -> Family:
        return self.family

    @property
    def _family_name(self) -> str:
        return self.family.name

    @property
    def _options(self) -> tuple[str, ...]:
        return "--model", self.name

    @property
    def _populations(self) -> tuple[Population, ...]:
        return (Population(INTERCEPT, "sigma"),)

    @property
    def _linear_kind(self) -> str:
        """How a distance on the linear scale is printed."""
        return "number" if self.positive else "time"

    def _counted_from(self, origin: float) -> Model:
        return self

    def parameters(self, data: Observations) -> Sequence[Parameter]:
        parameters, kind = [], self._linear_kind
        for location, spread, _ in self._populations:
            parameters.append(Parameter(location, covariates=True, kind=kind))
            parameters.append(
                Parameter(spread, 0, fixed=self.family.sigma, kind=kind, formula="spread")
            )
        return *parameters, *self.family.errors.parameters

    def starts(self, data: Observations) -> Iterable[Any]:
        coef, sigma = self.guess(data, self.family)
        return [{INTERCEPT: coef, "sigma": sigma}]

    def log_pdf(self, time: Array, **values: Any) -> Array:
        return self.family.given(values).log_pdf(time, values[INTERCEPT], values["sigma"])

    def log_sf(self, time: Array, **values: Any) -> Array:
        return self.family.given(values).log_sf(time, values[INTERCEPT], values["sigma"])

    def log_cdf(self, time: Array, **values: Any) -> Array:
        return self.family.given(values).log_cdf(time, values[INTERCEPT], values["sigma"])

    def quantile(self, prob: Any, **values: Any) -> Array:
        return self.family.backward(self._located(prob, values))

    def _located(self, prob: Any, values: Values) -> Array:
        """The quantile of the family itself, on the linear scale."""
        return values[INTERCEPT] + self.family.given(values).offset(prob, values["sigma"])

    def _locations(self, values: Mapping[str, Any]) -> dict[str, tuple[Any, Any]]:
        """Each population's location and σ, by the suffix of its names."""
        return {one.suffix: (values[one.location], values[one.spread]) for one in self._populations}

    def _components(self, values: Values, shares: Sequence[Any] = ()) -> dict[str, Component]:
        """Those populations, each as one of the family."""
        single, each = Single(self.family, self.guess), self._locations(values).items()
        shared = {one.name: values[one.name] for one in self.family.errors.parameters}
        return {
            suffix[1:]: Component(
                single, {INTERCEPT: mu, "sigma": sigma} | shared, *shares[j : j + 1]
            )
            for j, (suffix, (mu, sigma)) in enumerate(each)
        }

    def _derived(self, blocks: Mapping[str, Block]) -> dict[str, Quantity]:
        return {
            name + suffix: quantity
            for location, spread, suffix in self._populations
            for name, quantity in _usual_names(
                self.family, blocks[location], blocks[spread]
            ).items()
        }

    def _shown(self, blocks: Mapping[str, Block], free: Sequence[str]) -> tuple[str, ...]:
        """A plain sample goes by its distribution's usual names."""
        usual, hidden = list(self._derived(blocks)), set()
        regression = blocks[self._populations[0].location].design is not None
        for location, spread, suffix in () if regression else self._populations:
            hidden |= {location, spread} if f"shape{suffix}" in usual else {location}
        if len(blocks) > 2 or any(block.design is not None for block in blocks.values()):
            usual = [name for name in usual if not name.startswith("rate")]
        own = [name for name in free if name not in hidden]
        return (*own, *usual) if regression else (*usual, *own)


@dataclass(frozen=True)
class Single(FamilyModel):
    """Its predictions stay on the linear scale, where nothing overflows."""

    name = "single"
    vocabulary = Vocabulary("{family}")
    _is_plain = True

    @property
    def _least_share(self) -> float:
        return self.family.errors.least_share

    def _linear_quantile(self, prob: Any, values: Values) -> Array:
        return self._located(prob, values)

    def _moved(self, y: Array, here: Values, there: Values) -> Array:
        if any(np.size(here[one.name]) > 1 for one in self.family.errors.parameters):
            return super()._moved(y, here, there)
        return there[INTERCEPT] + (y - here[INTERCEPT]) * (there["sigma"] / here["sigma"])


def _usual_names(family: Family, location: Block, spread: Block) -> dict[str, Quantity]:
    """The distribution's own names for a location and a spread that have no covariates."""
    mu, sigma, found = location.columns.start, spread.columns.start, {}
    if location.design is None:
        if family.location_name == "mu":
            found["mu"] = of_column(mu, kind=location.parameter.kind)
        else:
            found[family.location_name] = of_column(mu, np.exp, np.log, POSITIVE, "time")
        if family.has_rate:
            found["rate"] = of_column(mu, lambda x: np.exp(-x), lambda x: -np.log(x), POSITIVE)
    if spread.design is None:
        if (power := family.shape_power) and spread.parameter.fixed is None:
            found["shape"] = of_column(
                sigma, lambda x: x**power, lambda x: x ** (1 / power), POSITIVE
            )
        if "mean" in found:  # the gamma's scale needs both parameters
            found["scale"] = Quantity(
                mu,
                lambda vectors: np.exp(vectors[..., mu]) * vectors[..., sigma] ** 2,
                lambda scale, vectors: np.log(scale) - 2 * np.log(vectors[..., sigma]),
                POSITIVE,
                "time",
            )
    return found


def usual_values(family: Family, mu: Any, sigma: Any) -> dict[str, Any]:
    """A location and a σ under each of their usual names. They may be arrays or tensors."""
    scale = np.exp(mu) * sigma**2 if family.location_name == "mean" else np.exp(mu)
    values = {"mu": mu, "mean": np.exp(mu), "scale": scale, "rate": np.exp(-mu), "sigma": sigma}
    return values | {"shape": sigma ** (family.shape_power or 1)}
