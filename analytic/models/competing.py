"""Independent failure modes, of which the first to strike ends the unit's life."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from analytic.data.observations import INTERCEPT, Observations
from analytic.data.scheme import Rows, Values, at_rows, log_observed, log_seen
from analytic.data.wording import Words
from analytic.errors import DataError
from analytic.models.components import ended_by, life_under, spared, strikes
from analytic.models.description import Component, Model, Vocabulary
from analytic.models.families import Family
from analytic.models.parameters import Parameter
from analytic.models.single import FamilyModel, Guess, Population
from analytic.models.two_populations import TwoPopulations
from analytic.types import Array

MOST_MODES = 8


@dataclass(frozen=True)
class Competing(FamilyModel):
    """S = S₁·S₂·…"""

    name = "competing"
    vocabulary = Vocabulary(
        "two competing {family} modes",
        called="the model of {title}",
        part="mode",
        share="causes {share} of the {exact}",
        without="if it were removed",
        cures="the {units} {fail} in more than one way",
    )

    @classmethod
    def of(cls, data: Observations, family: Family, guess: Guess) -> Model:
        if len(data.modes) > MOST_MODES:
            raise DataError(f"There are more than {MOST_MODES} failure modes. Merge the rare ones.")
        return (
            KnownModes(family, guess, data.modes)
            if len(data.modes) > 1
            else UnknownModes(family, guess)
        )

    @classmethod
    def is_worth_trying(cls, data: Observations, family: Family) -> bool:
        return len(data.modes) > 1 or TwoPopulations.is_worth_trying(data, family)

    def components(self, **values: Any) -> Mapping[str, Component]:
        return self._components(values)

    def _modes(self, values: Values) -> list[Component]:
        return list(self._components(values).values())

    def log_sf(self, time: Array, **values: Any) -> Array:
        return spared(self._modes(values), time)

    def log_cdf(self, time: Array, **values: Any) -> Array:
        return np.log(-np.expm1(self.log_sf(time, **values)))

    def log_pdf(self, time: Array, **values: Any) -> Array:
        modes = self._modes(values)
        return reduce(np.logaddexp, (strikes(modes, j, time) for j in range(len(modes))))

    def quantile(self, prob: Any, **values: Any) -> Array:
        return life_under(self._modes(values), prob)


@dataclass(frozen=True)
class UnknownModes(Competing, TwoPopulations):
    """Two modes that the data do not name. The first is the one with the wider spread."""

    def __post_init__(self) -> None:
        if self.family.sigma is not None:
            raise DataError(
                "Two unknown modes cannot be told apart if their spread is the same and known. "
                "Give the modes with --mode, or leave the spread free."
            )

    def parameters(self, data: Observations) -> Sequence[Parameter]:
        prior = f"Normal(0, {self._reach(data):.6g})"
        shift = Parameter("shift", prior=prior, kind=self._linear_kind)
        return *super().parameters(data), shift, self._ratio(1.0)

    def starts(self, data: Observations) -> Iterable[Mapping[str, Any]]:
        coef, sigma = self.guess(data, self.family)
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
        if values.get("sigma_ratio", 0.5) < 0.001:
            return (
                "The likelihood has no interior maximum: it goes on rising as one mode narrows "
                "onto the last failures."
            )
        return "The second mode is at its boundary: the data show only one."


@dataclass(frozen=True)
class KnownModes(Competing):
    """Each mode that the data name has its own coefficients and spread."""

    modes: tuple[str, ...] = ()

    _accelerates = False
    _reads_modes = True

    def _title(self, words: Words) -> str:
        return f"{len(self.modes)} competing {self.family.name} modes"

    @property
    def _populations(self) -> tuple[Population, ...]:
        return tuple(Population(f"{INTERCEPT}_{m}", f"sigma_{m}", f"_{m}") for m in self.modes)

    def _entry_name(self, parameter: Parameter, term: str, is_location: bool) -> str:
        if parameter.name.startswith(INTERCEPT):
            return term + parameter.name.removeprefix(INTERCEPT)
        return super()._entry_name(parameter, term, is_location)

    def starts(self, data: Observations) -> Iterable[Mapping[str, Any]]:
        start: dict[str, Any] = {}
        for j, (location, spread, _) in enumerate(self._populations):
            start[location], start[spread] = self.guess(alone(data, j), self.family)
        return [start]

    def _unit_logliks(self, values: Values, rows: Rows) -> Array:
        shapes = (np.shape(value)[:-1] for value in values.values())
        total = np.empty((*np.broadcast_shapes(*shapes), len(rows.mode)))
        for j in range(-1, len(self.modes)):
            if (mask := rows.mode == j).any():
                here, some = at_rows(values, mask), rows.take(mask)
                total[..., mask] = (
                    log_observed(self, here, some)
                    if j < 0
                    else ended_by(self._modes(here), j, some)
                )
        return total - log_seen(self, values, rows)

    def _separately(self, data: Observations) -> dict[str, Observations]:
        return {} if data.truncated else {m: alone(data, j) for j, m in enumerate(self.modes)}


def alone(data: Observations, mode: int) -> Observations:
    """The data as one mode sees them: a failure by another is a unit that it spared."""
    other = data.failed & (data.mode_codes != mode)
    lower = np.where(other & np.isinf(data.lower), data.upper, data.lower)
    return data.replace(lower=lower, upper=np.where(other, np.inf, data.upper))
