"""What an audit is asked: variables of the model, or functions of them."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray

from analytic.errors import DataError, require_choice
from analytic.links import POSITIVE, SHARE, Link
from analytic.questions.base import LOWER, UPPER
from analytic.types import Array
from bayesmodels.analysis import digits
from bayesmodels.analysis.auditing.given import Given
from bayesmodels.analysis.figures import Figure, Rule
from bayesmodels.analysis.requirements import Requirement
from bayesmodels.inference.modes import is_improper
from bayesmodels.inference.refits import Refits
from bayesmodels.inference.variables import coordinates
from bayesmodels.inference.weighted import intercepts_of

_MOST_ASKED = 50  # numbers
_MOST_USUAL = 20  # elements of a variable that is told without being asked for


@dataclass(frozen=True, eq=False)
class Asked(Rule):
    """The model's units are unknown, so no change of over a standard error counts as slight."""

    label: str
    scale: Link
    level: float
    null: float | None = None
    requirements: tuple[Requirement, ...] = ()
    slight: float = 0.0
    is_minor: bool = False

    @property
    def link(self) -> Link:
        return self.scale

    @property
    def prob(self) -> float:
        return self.level

    def figure(self, values: Array, weights: Array) -> Figure:
        shares = [(1 - self.level) / 2, 0.5, (1 + self.level) / 2, 1 - self.level, self.level]
        found = np.quantile(values, shares, weights=weights, method="inverted_cdf").tolist()
        return self.figure_from(*found)

    def figure_from(self, low: float, median: float, high: float, *bounds: float) -> Figure:
        lower, upper = bounds if self.requirements else (None, None)
        return Figure(self.label, median, (low, high), (lower, upper))

    def number(self, value: float, figure: Figure) -> str:
        """An end that decides whether an effect is shown is never rounded to 0."""
        return digits.supported(
            value, figure.spread, 0, abs(value) if self.null == 0 and value else np.inf
        )

    def between(self, figure: Figure) -> str:
        return " to ".join(self.number(end, figure) for end in figure.interval)

    def written(self, figure: Figure) -> str:
        return f"{self.number(figure.spread[1], figure)} ({self.between(figure)})"

    def bound(self, figure: Figure, requirement: Requirement, side: int) -> str:
        value = figure.bounds[side == UPPER] or 0.0
        text = digits.supported(
            value, figure.spread, side, abs(value - requirement.limit) or np.inf
        )
        return f"at {'least' if side == LOWER else 'most'} {text}"


@dataclass(frozen=True, eq=False)
class Questions:
    given: Given
    refits: Refits
    functions: dict[str, Callable[[Any], Any]]  # of the posterior Dataset, by label

    def values(self, points: Array) -> dict[str, Array]:
        """Each element of the model's variables, and each function, at unconstrained points."""
        return dict(zip(self.labels, self.of_rows(self.refits.variables(points)).T, strict=True))

    @property
    def labels(self) -> list[str]:
        return [*self.refits.variables.names, *self.functions]

    def of_rows(self, rows: Array) -> Array:
        """The same as columns, from rows of the PyMC model's variables."""
        if not (self.functions or self.given.centred):
            return rows
        arrays = {}
        for name, values in self.refits.variables.apart(rows).items():
            coords = coordinates(self.given.model, name, values.shape[1:])
            arrays[name] = xarray.DataArray(values[None], coords, ("chain", "draw", *coords))
        posterior = self.given.as_reported(xarray.Dataset(arrays))
        columns = [posterior[name].values.reshape(len(rows), -1) for name in arrays]
        for label, function in self.functions.items():
            try:
                with np.errstate(all="ignore"):
                    found = np.asarray(function(posterior), dtype=float)
            except Exception as error:
                known = ", ".join(arrays)
                raise DataError(f"{label!r} failed, given {known}: {error!r:.150}") from error
            if found.size != len(rows):
                raise DataError(f"{label!r} must give one number for each draw.")
            columns.append(found.reshape(-1, 1))
        return np.hstack(columns)

    def elements(self, name: str) -> list[str]:
        found = [one for one in self.labels if one == name or one.startswith(f"{name}[")]
        if not found and name in self.given.model.named_vars:
            raise DataError(f"{name!r} is data, or lies along the rows. Ask for a parameter.")
        if not found:
            require_choice("variable", name, self.labels if "[" in name else self._variables)
        return found

    @property
    def _variables(self) -> list[str]:
        return [*self.refits.variables.shapes, *self.functions]

    @property
    def parameters(self) -> list[str]:
        """The elements of the free variables, other than effects of groups or rows."""
        model, priors = self.given.model, self.refits.weighted.priors
        each = (
            self.elements(one.name)
            for one in model.free_RVs
            if one.ndim == 0 or one in priors or is_improper(one)
        )
        return [name for names in each if len(names) <= _MOST_USUAL for name in names]


def questions_of(
    given: Given, refits: Refits, ask: Any, require: Any, level: float
) -> tuple[Questions, list[Asked]]:
    """They are tried on made-up points, so that a slip is found before any sampling."""
    if callable(ask):
        ask = {"the answer": ask}
    functions = dict(ask) if isinstance(ask, Mapping) else {}
    names = [ask] if isinstance(ask, str) else list(ask or ())
    if not all(isinstance(name, str) for name in names) or not all(
        map(callable, functions.values())
    ):
        raise DataError("ask takes names of variables, or functions of the posterior by label.")
    if taken := functions.keys() & given.model.named_vars.keys():
        raise DataError(
            f"The model has a variable {min(taken)!r}. Give the function another label."
        )
    questions = Questions(given, refits, functions)
    centre = np.concatenate([one.ravel() for one in refits.centre.values()])
    is_real = np.concatenate([np.full(v.size, v.dtype.kind == "f") for v in refits.centre.values()])
    noise = np.random.default_rng(0).normal(size=(200, len(centre)))
    far = questions.values(centre + is_real * noise * np.geomspace(0.1, 1e4, len(noise))[:, None])
    required = [
        _requirement(text, questions)
        for text in ([require] if isinstance(require, str) else require or ())
    ]
    labels = [str(one.subject) for one in required]
    labels += [label for name in names for label in questions.elements(name)]
    if (
        len(labels := list(dict.fromkeys(labels or questions.parameters))) > _MOST_ASKED
        or not labels
    ):
        raise DataError(f"Say with ask= which numbers are the conclusion: at most {_MOST_ASKED}.")
    asked, intercepts = [], set() if names else intercepts_of(given.model)
    for label in labels:
        own = tuple(one for one in required if one.subject == label)
        link = _range_of(far[label][np.isfinite(far[label])])
        is_an_effect = not (link.ends or own or label in intercepts)
        asked.append(Asked(label, link, level, 0.0 if is_an_effect else None, own))
    return questions, asked


def _requirement(text: str, questions: Questions) -> Requirement:
    name, sign, limit = [*re.split("([<>≤≥]=?)", str(text), maxsplit=1), "", ""][:3]
    first, *others = questions.elements(name.strip()) if sign else questions.labels[:1]
    if others:
        raise DataError(f"{name.strip()!r} is a vector. Name an element, such as {first!r}.")
    try:
        return Requirement.parse(f"{first} {sign} {limit.strip()}", False, [first])
    except DataError:
        example = f"{first} > 0"
        raise DataError(f"Cannot read the requirement {text!r}. Write it as {example!r}.") from None


def _range_of(values: Array) -> Link:
    if not len(values) or values.min() < 0:
        return Link()
    return SHARE if values.max() <= 1 else POSITIVE


def within_its_range(asked: Asked, values: Array) -> Asked:
    """The real draws have the last word on the range. A count may be 0, which has no logarithm."""
    if not np.isfinite(values).all():
        raise DataError(f"{asked.label!r} is not a finite number in some of the draws.")
    is_inside = asked.link.lower < values.min() and values.max() < asked.link.upper
    return asked if is_inside else replace(asked, scale=Link())
