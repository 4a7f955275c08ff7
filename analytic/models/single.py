"""One population: y = x·β + σ·ε, where y is the time or its logarithm."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic.errors import DataError
from analytic.families import Family
from analytic.links import POSITIVE, Link
from analytic.models.description import Model, Parameter, Population, Quantity
from analytic.models.layout import Layout, of_column
from analytic.observations import INTERCEPT, Observations
from analytic.types import Array, At


@dataclass(frozen=True)
class FamilyModel(Model):
    """What the bundled models share. A location, x·β, goes by the name of the intercept."""

    family: Family

    @property
    def positive(self) -> bool:  # type: ignore[override]
        return self.family.logarithmic

    @property
    def _family(self) -> Family:
        return self.family

    @property
    def _title(self) -> str:
        return self.family.name

    def parameters(self, data: Observations) -> Sequence[Parameter]:
        if data._spread is not None and self.family.sigma is not None:
            raise DataError("The spread is known, so it cannot follow a formula too.")
        parameters = []
        for location, spread, _ in self._populations:
            parameters.append(Parameter(location, covariates=True))
            parameters.append(Parameter(spread, 0, fixed=self.family.sigma))
        return parameters

    def _design(self, parameter: Parameter, data: Observations) -> Observations | None:
        if any(parameter.name == one.spread for one in self._populations):
            return data._spread
        return super()._design(parameter, data)

    def _entry_name(self, parameter: Parameter, term: str, is_location: bool) -> str:
        return term if is_location else f"log {parameter.name}:{term}"

    def _components(self, values: Mapping[str, Any]) -> dict[str, tuple[Any, Any]]:
        """Each population's location and σ."""
        return {"": (values[INTERCEPT], values["sigma"])}

    def starts(self, data: Observations) -> Iterable[Any]:
        coef, sigma = rough_fit(data, self.family)
        return [{INTERCEPT: coef, "sigma": sigma}]

    def log_pdf(self, time: Array, **values: Any) -> Array:
        return self.family.log_pdf(time, values[INTERCEPT], values["sigma"])

    def log_sf(self, time: Array, **values: Any) -> Array:
        return self.family.log_sf(time, values[INTERCEPT], values["sigma"])

    def log_cdf(self, time: Array, **values: Any) -> Array:
        return self.family.log_cdf(time, values[INTERCEPT], values["sigma"])

    def quantile(self, prob: Any, **values: Any) -> Array:
        return self.family.backward(values[INTERCEPT] + self.family.offset(prob, values["sigma"]))

    @property
    def _populations(self) -> tuple[Population, ...]:
        return (Population(INTERCEPT, "sigma"),)

    def _derived(self, layout: Layout) -> dict[str, Quantity]:
        each = (usual_names(layout, self.family, *one) for one in self._populations)
        return {name: quantity for names in each for name, quantity in names.items()}

    def _shown(self, layout: Layout) -> tuple[str, ...]:
        """A plain sample goes by its distribution's usual names."""
        usual, hidden = list(self._derived(layout)), set()
        for location, spread, suffix in self._populations:
            if not layout.data.names:
                hidden |= {location, spread} if f"shape{suffix}" in usual else {location}
        if self.name != "single" or layout.data._spread is not None:
            usual = [name for name in usual if not name.startswith("rate")]
        own = [name for name in layout.free_names if name not in hidden]
        return (*own, *usual) if layout.data.names else (*usual, *own)


@dataclass(frozen=True)
class Single(FamilyModel):
    name = "single"


class SingleLayout(Layout):
    """The same predictions, kept on the linear scale, where nothing overflows."""

    @property
    def has_kernel(self) -> bool:
        return self.data._spread is None

    def quantile(self, vectors: Array, prob: Any, at: At) -> Array:
        values = self.values_at(vectors, at)
        return values[INTERCEPT] + self.family.offset(prob, values["sigma"])

    def moved(self, vector: Array, y: Array, at: At) -> Array:
        here, there = self.values_by_row(vector), self.values_at(vector, at)
        return there[INTERCEPT] + (y - here[INTERCEPT]) * (there["sigma"] / here["sigma"])


def single_layout(data: Observations, family: Family) -> Layout:
    return SingleLayout(Single(family), data)


def usual_names(
    layout: Layout, family: Family, location: str, spread: str, suffix: str = ""
) -> dict[str, Quantity]:
    """The distribution's own names for a location and a spread that have no covariates."""
    blocks = {block.parameter.name: block for block in layout.blocks}
    mu, sigma = blocks[location].columns.start, blocks[spread].columns.start
    found = {}
    if blocks[location].design is None:
        if family.location_name == "mu":
            found["mu"] = of_column(mu, link=Link())
        else:
            found[family.location_name] = of_column(mu, np.exp, np.log, POSITIVE)
        if family.has_rate:
            found["rate"] = of_column(mu, lambda x: np.exp(-x), lambda x: -np.log(x), POSITIVE)
    if blocks[spread].design is None:
        if (power := family.shape_power) and layout.free[sigma]:
            found["shape"] = of_column(
                sigma, lambda x: x**power, lambda x: x ** (1 / power), POSITIVE
            )
        if "mean" in found:  # the gamma's scale needs both parameters
            found["scale"] = Quantity(
                mu,
                lambda vectors: np.exp(vectors[..., mu]) * vectors[..., sigma] ** 2,
                lambda scale, vectors: np.log(scale) - 2 * np.log(vectors[..., sigma]),
                POSITIVE,
            )
    return {name + suffix: quantity for name, quantity in found.items()}


def usual_values(family: Family, mu: Any, sigma: Any) -> dict[str, Any]:
    """A location and a σ under each of their usual names. They may be arrays or tensors."""
    scale = np.exp(mu) * sigma**2 if family.location_name == "mean" else np.exp(mu)
    values = {"mu": mu, "mean": np.exp(mu), "scale": scale, "rate": np.exp(-mu), "sigma": sigma}
    return values | {"shape": sigma ** (family.shape_power or 1)}


def rough_fit(
    data: Observations, family: Family, like: Observations | None = None
) -> tuple[Array, float]:
    """The coefficients and σ by maximum likelihood; or, where there is none, a first guess.

    Where these data cannot tell the covariates apart, the slopes are those of the data `like`.
    """
    # The starts of one model ask this of the same data many times.
    if family not in (known := data._memo):
        known[family] = _rough_fit(data, family, like)
    return known[family]


def _rough_fit(
    data: Observations, family: Family, like: Observations | None
) -> tuple[Array, float]:
    from analytic.regression.likelihood import Likelihood  # which itself needs this module

    try:
        likelihood = Likelihood.build(data, family)
    except DataError as error:
        if error.rows:
            raise
        slopes = np.zeros(len(data.names)) if like is None else rough_fit(like, family)[0][1:]
        coef, sigma = rough_fit(data._replace(X=data.X[:, :0], names=()), family)
        return np.r_[coef - data.X.mean(axis=0) @ slopes, slopes], sigma
    found = likelihood.maximum()
    vector = likelihood.parameters(found.theta[0] if found.converged[0] else likelihood.start())
    return vector[:-1], float(vector[-1])
