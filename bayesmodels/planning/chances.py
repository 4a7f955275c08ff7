"""What the user assumes of the product, and the chance that a test of it passes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from scipy import special

import analytic as an
from analytic.data.observations import is_scipy_sample
from analytic.errors import warn
from analytic.fitting.remedies import spread_name
from analytic.links import Link
from analytic.models.layout import Layout
from analytic.posterior.assignment import assign, choose_quantities
from analytic.posterior.from_priors import drawn, even_shares
from analytic.posterior.priors import Prior
from analytic.questions.mean import Mean
from analytic.types import Array
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.study import Study
from bayesmodels.planning.judge import Judge, Trial, located
from bayesmodels.tables.life_table import GivenData
from bayesmodels.tables.reading import read_table

_TRUTHS, _OUTCOMES = 20_000, 2000
_MEANS = ("mean", "mttf")


@dataclass(frozen=True)
class _Certain:
    """A value, with as much of a distribution as a `Prior` needs for its quantiles."""

    value: float

    def cdf(self, value: Array) -> Array:
        return 1.0 * (value >= self.value)

    def ppf(self, prob: Array) -> Array:
        return np.full(np.shape(prob), self.value)


def _read(name: str, given: Any, link: Link) -> Prior:
    if not isinstance(given, Real):
        return Prior.of(name, given, link)
    if not link.lower < float(given) < link.upper:
        raise an.DataError(f"The assumed {name} must lie within ({link.lower:g}, {link.upper:g}).")
    return Prior(f"{given:g}", _Certain(float(given)), link)


def _is_by_name(given: Any) -> bool:
    """Whether it has values or priors, and not columns."""
    return isinstance(given, Mapping) and not any(np.ndim(one) for one in given.values())


def is_table(given: Any) -> bool:
    """Whether it has yet to be read."""
    is_read = isinstance(given, an.Observations | an.Posterior) or is_scipy_sample(given)
    return not (given is None or is_read or _is_by_name(given))


def assumed(judge: Judge, assume: Any) -> Array | None:
    """Vectors of the true product. Without an assumption they are what is believed, if anything."""
    if _is_by_name(assume):
        return _by_name(judge, dict(assume)) if assume else assumed(judge, None)
    if assume is not None and not isinstance(assume, an.Posterior):
        assume = _posterior_of(judge.study, assume)
    if (posterior := judge.before if assume is None else assume) is None:
        return None
    theirs, ours = posterior.layout, judge.layout
    if getattr(theirs, "names", None) != ours.names or theirs.family.name != ours.family.name:
        raise an.DataError(
            f"What is assumed must be one {ours.family.name} population with the plan's formula."
        )
    return posterior.sample_vectors(_TRUTHS, np.random.default_rng(0))


def _posterior_of(study: Study, table: Any) -> an.Posterior:
    options = replace(study.options, earlier=None, earlier_weight=1.0)
    is_read = isinstance(table, an.Observations)
    rows = (
        GivenData(table, options.unit, None, options.family)
        if is_read
        else read_table(table, options)[1]
    )
    for warning in rows.warnings:
        warn(f"In the assumed table: {warning}")
    belief = Belief.of(Study.of(rows, options, "")[0])
    if belief.posterior is None:
        raise an.NoEstimateError(f"The assumed data have no posterior. {belief.no_posterior}")
    return belief.posterior


def _by_name(judge: Judge, given: dict[str, Any]) -> Array:
    """What is not assumed is as the test takes it: known, or under its prior."""
    own, at = judge.layout, judge.study.points[0]
    family = own.family if own.family.name == "exponential" else replace(own.family, sigma=None)
    layout = Layout(replace(own.model, family=family), own.data)  # type: ignore[type-var]
    mean = next((given.pop(k) for k in _MEANS if k in given and k not in layout.quantities), None)
    taken = {
        one.column for _, one, what in choose_quantities(layout, given, at) if what is not None
    }
    if mean is not None and 0 in taken:
        raise an.DataError("Assume the mean or another life, and not both.")
    for name, quantity, what in choose_quantities(own, judge.study.plain_priors, at):
        if what is not None and quantity.column not in taken and quantity.column:
            if quantity.needs is not None:
                raise an.DataError(f"Assume two lives, or one and the {spread_name(family)}.")
            given[name] = what
    if (spread := len(own.names) - 1) not in taken and family.sigma is None and own.family.sigma:
        given["sigma"] = own.family.sigma
    coordinates = assign(layout, given, at, _read)
    lacking = [one.name for one in coordinates[mean is not None :] if not one.proper]
    if lacking == ["sigma"] and coordinates[0].name == f"R({judge.required_age or 0:.10g})":
        lacking = []  # at the end of the test it is all that counts
    if lacking:
        name = "scale" if lacking[0] == own.names[0] else lacking[0]
        name = {"sigma": spread_name(family), "scale": "median"}.get(name, name)
        raise an.DataError(f"The chance of passing needs more: add --assume {name}=VALUE.")
    shares = even_shares(_TRUTHS, len(coordinates))
    vectors = drawn(layout, coordinates, shares)
    if mean is not None:
        means = _read("mean", mean, Mean().link(layout)).quantile(shares[:, 0])
        vectors = located(layout, Mean(at=at), means, vectors)
    return vectors[np.isfinite(vectors).all(axis=1) & (vectors[:, spread] > 0)]


def chance_of_few(judge: Judge, trial: Trial, truths: Array) -> float:
    """Of no more failures than are allowed."""
    values = judge.layout.values_by_row(truths, slice(1))
    with np.errstate(all="ignore"):
        failing = -np.expm1(judge.layout.model.log_sf(np.array(trial.duration), **values))
    return float(special.bdtr(trial.failures, trial.units, failing).mean())


def chance_of_passing(
    judge: Judge, trial: Trial, truths: Array, outcomes: int = _OUTCOMES
) -> float:
    """That the verdict is "met". Simulation gives only the little by which the ages of the failures
    make that differ from their being few.
    """
    few = chance_of_few(judge, trial, truths)
    if judge.is_by_count:
        return few
    prospect, rng = judge.prospect(trial), np.random.default_rng(judge.study.options.seed)
    tests = prospect.outcomes(np.resize(truths, (outcomes, truths.shape[1])), rng)
    failures = trial.units - tests[:, 0, -1]
    unsure = failures > (trial.failures if judge.ignores_ages else 0)
    gain = (
        prospect.meets(tests[unsure]).sum() - (failures[unsure] <= trial.failures).sum()
        if unsure.any()
        else 0
    )
    return float(np.clip(few + gain / outcomes, 0, 1))
