"""Independent failure modes, of which the first to strike ends the unit's life."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from analytic.errors import DataError, NoEstimateError
from analytic.families import Family
from analytic.models.description import Parameter, Population, invert
from analytic.models.rows import Rows, unit_logliks
from analytic.models.single import FamilyModel, rough_fit
from analytic.models.two_populations import TwoPopulations
from analytic.observations import INTERCEPT, Observations
from analytic.types import Array

MOST_MODES = 8
PIECES = 24  # of an interval, in the sum that says which mode struck within it


@dataclass(frozen=True)
class Competing(FamilyModel):
    """S = S₁·S₂·…"""

    name = "competing"

    def log_sf(self, time: Array, **values: Any) -> Array:
        each = (self.family.log_sf(time, *one) for one in self._components(values).values())
        return reduce(np.add, each)

    def log_cdf(self, time: Array, **values: Any) -> Array:
        return np.log(-np.expm1(self.log_sf(time, **values)))

    def log_pdf(self, time: Array, **values: Any) -> Array:
        return reduce(np.logaddexp, self._log_densities(time, values))

    def _log_densities(self, time: Array, values: Mapping[str, Any]) -> list[Array]:
        """For each mode: that it strikes at that time, and no other has before."""
        components = list(self._components(values).values())
        survivals = [self.family.log_sf(time, *one) for one in components]
        return [
            self.family.log_pdf(time, *one) + sum(s for k, s in enumerate(survivals) if k != j)
            for j, one in enumerate(components)
        ]

    def quantile(self, prob: Any, **values: Any) -> Array:
        return life_under(self.family, list(self._components(values).values()), prob)


def life_under(family: Family, components: Sequence[tuple[Any, Any]], prob: Any) -> Array:
    """The life quantile under some modes."""
    each = -np.expm1(np.log1p(-np.asarray(prob)) / len(components))
    low, high = (
        reduce(np.minimum, [mu + family.offset(share, sigma) for mu, sigma in components])
        for share in (each, prob)
    )

    def log_sf(time: Array) -> Array:
        return reduce(np.add, (family.log_sf(time, *one) for one in components))

    return invert(log_sf, prob, family.logarithmic, (low, high))


@dataclass(frozen=True)
class UnknownModes(Competing, TwoPopulations):
    """Two modes that the data do not name. The first is the one with the wider spread."""

    def __post_init__(self) -> None:
        if self.family.sigma is not None:
            raise DataError(
                "Two unknown modes cannot be told apart if their spread is the same and known. "
                "Give the modes with --mode, or leave the spread free."
            )

    @property
    def _title(self) -> str:
        return f"two competing {self.family.name} modes"

    def parameters(self, data: Observations) -> Sequence[Parameter]:
        shift = Parameter("shift", prior=f"Normal(0, {self._reach(data):.6g})")
        return *super().parameters(data), shift, self._ratio(1.0)

    def starts(self, data: Observations) -> Iterable[Mapping[str, Any]]:
        coef, sigma = rough_fit(data, self.family)
        starts = []
        for early, late in self._splits(data):
            modes = [self._fit_part(data, rows, ~rows) for rows in (early, late)]
            wide, narrow = sorted(modes, key=lambda mode: -mode[1])
            starts.append(self._start(data, wide, narrow, 1.0))
        return [
            *starts,
            self._start(data, (coef[0] + sigma, 1.3 * sigma), (coef[0] + sigma, sigma / 2), 1.0),
        ]

    def _at_boundary(self, values: Mapping[str, float]) -> str | None:
        if values["sigma_ratio"] < 0.001:
            return (
                "The likelihood has no interior maximum: it goes on rising as one mode narrows "
                "onto the last failures."
            )
        return "The second mode is at its boundary: the data show only one."


@dataclass(frozen=True)
class KnownModes(Competing):
    """Each mode that the data name has its own coefficients and spread."""

    modes: tuple[str, ...] = ()

    @classmethod
    def of(cls, data: Observations, family: Family) -> "KnownModes":
        if len(data.modes) > MOST_MODES:
            raise DataError(f"There are more than {MOST_MODES} failure modes. Merge the rare ones.")
        return cls(family, data.modes)

    @property
    def _title(self) -> str:
        return f"{len(self.modes)} competing {self.family.name} modes"

    @property
    def _populations(self) -> tuple[Population, ...]:
        return tuple(Population(f"{INTERCEPT}_{m}", f"sigma_{m}", f"_{m}") for m in self.modes)

    def _components(self, values: Mapping[str, Any]) -> dict[str, tuple[Any, Any]]:
        return {
            one.suffix[1:]: (values[one.location], values[one.spread]) for one in self._populations
        }

    def _entry_name(self, parameter: Parameter, term: str, is_location: bool) -> str:
        if parameter.name.startswith(INTERCEPT):
            return term + parameter.name.removeprefix(INTERCEPT)
        return super()._entry_name(parameter, term, is_location)

    def starts(self, data: Observations) -> Iterable[Mapping[str, Any]]:
        start: dict[str, Any] = {}
        for j, (location, spread, _) in enumerate(self._populations):
            start[location], start[spread] = rough_fit(alone(data, j), self.family)
        return [start]

    def _unit_logliks(self, values: Mapping[str, Array], rows: Rows) -> Array:
        total = unit_logliks(self, values, rows)  # right for all but the failures of a known mode
        for j in range(len(self.modes)):
            for mask in (rows.lower == rows.upper, rows.lower < rows.upper):
                if not (mask := mask & (rows.mode == j)).any():
                    continue
                here = {name: v if v.shape[-1] == 1 else v[..., mask] for name, v in values.items()}
                lower, upper, entry = rows.lower[mask], rows.upper[mask], rows.entry[mask]
                if lower[0] == upper[0]:
                    own = self._log_densities(lower, here)[j]
                else:
                    own = self._strikes_within(j, lower, upper, here)
                delayed = np.isfinite(entry)
                total[..., mask] = own - np.where(delayed, self.log_sf(entry, **here), 0.0)
        return total

    def _strikes_within(
        self, j: int, lower: Array, upper: Array, values: Mapping[str, Any]
    ) -> Array:
        """Mode j's own mass in each piece of the interval, times the others' survival there."""
        components = list(self._components(values).values())
        edges = interval_edges(self.family, lower, upper)
        survivals = [self.family.log_sf(edge, *components[j]) for edge in edges]
        pieces = []
        for k in range(PIECES):
            middle = np.where(np.isinf(edges[k]), edges[k + 1], (edges[k] + edges[k + 1]) / 2)
            others = sum(self.family.log_sf(middle, *c) for i, c in enumerate(components) if i != j)
            pieces.append(
                survivals[k] + np.log(-np.expm1(survivals[k + 1] - survivals[k])) + others
            )
        return reduce(np.logaddexp, (np.nan_to_num(piece, nan=-np.inf) for piece in pieces))

    def _explain_no_maximum(self, data: Observations) -> None:
        from analytic.regression.fitting import refit  # which itself needs the models

        for j, mode in enumerate(self.modes):
            try:
                refit(alone(data, j), self.family)
            except NoEstimateError as error:
                raise NoEstimateError(
                    f"The mode {mode!r} has no estimate. {str(error).split('. ')[0]}. Merge it "
                    "with another in the table, or give its parameters proper priors."
                ) from None


def interval_edges(family: Family, lower: Array, upper: Array) -> list[Array]:
    """Equal pieces. An open lower end is 0 for a life, and otherwise stays the first edge."""
    start = np.where(np.isfinite(lower), lower, np.minimum(0, upper - np.abs(upper)))
    edges = [start + (upper - start) * k / PIECES for k in range(PIECES + 1)]
    return [edges[0] if family.logarithmic else lower, *edges[1:]]


def alone(data: Observations, mode: int) -> Observations:
    """The data as one mode sees them: a failure by another is a unit that it spared."""
    other = data.failed & (data._mode != mode)
    lower = np.where(other & np.isinf(data.lower), data.upper, data.lower)
    return data._replace(lower=lower, upper=np.where(other, np.inf, data.upper))
