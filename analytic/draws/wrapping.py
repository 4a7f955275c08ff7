"""Draws as a `Posterior`, which predicts through the model that made them."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analytic import arviz_compat
from analytic.data.observations import Data, Observations, as_observations
from analytic.draws.chains import effective_size
from analytic.draws.own_model import OwnModel
from analytic.errors import DataError, require_choice
from analytic.fitting.engines import layout_of
from analytic.fitting.fast import single_layout
from analytic.models.families import COMPARED, ERRORS, FAMILIES, Family, FamilyLike, get_family
from analytic.models.layout import Layout, Predictor
from analytic.models.lot_layout import LotLayout
from analytic.posterior.base import Posterior
from analytic.posterior.importance import SampledPosterior
from analytic.posterior.mapping import source_of, with_source
from analytic.posterior.quantities import find, parameters_from
from analytic.posterior.record import Record, fingerprint, records_in
from analytic.types import Array

_OF_RICHER_MODELS = re.compile(
    r"share|roughness|threshold|shift|sigma_ratio"
    r"|(shape|sigma|scale)_[12]|Intercept_.+|(log|logit) .+:.+"
)


def posterior_from_draws(
    draws: Any,
    data: Data,
    family: FamilyLike | None = None,
    *,
    sigma: float | None = None,
    shape: float | None = None,
    var_name: str | None = None,
) -> Posterior:
    """Wrap draws made under any priors, to get life quantiles and reliability from them.

    Draws from this library's models and likelihoods carry a record of their model, also through
    a saved file, and predictions follow it: its errors, its spread and its group effects. `at`
    may then name a group, as {"batch": "A"}; otherwise all groups count, by their units.

    Parameters
    ----------
    draws : InferenceData, DataTree or mapping
        What a sampler returns, the result of `bayesmodels.laplace`, or arrays by name.
    data : Observations or array_like
        The data that the model was built on.
    family : str, optional
        Draws without a record need it. It must not contradict one.
    sigma, shape : float, optional
        A known spread; likewise.
    var_name : str, optional
        The observed variable, in a model that has several.

    Returns
    -------
    Posterior

    Examples
    --------
    >>> import analytic as an
    >>> draws = an.posterior([2, 4, 6], family="exponential").draws(40_000)
    >>> round(an.posterior_from_draws(draws, [2, 4, 6]).reliability(1).median, 2)
    0.8
    """
    stated = get_family(family, sigma, shape) if family is not None else None
    layout, vectors = read_draws(draws, as_observations(data), stated, var_name, sigma, shape)
    if hasattr(draws, "posterior_under"):  # the result of `laplace`, which is more than its draws
        reader = _Reader(records_in(draws), layout.data, var_name, layout.family)
        return draws.posterior_under(layout, reader)
    needed = (
        layout.free
        if isinstance(layout, Layout)
        else [n in layout.shown for n in layout.quantities]
    )
    varying = [v for v in np.moveaxis(vectors, -1, 0)[np.flatnonzero(needed)] if np.ptp(v) > 0]
    flat = vectors.reshape(-1, vectors.shape[-1])
    size = min(map(effective_size, varying), default=len(flat))
    return SampledPosterior(layout, flat, None, {"draws": len(flat), "effective_size": size})


@dataclass(frozen=True, eq=False)
class _Reader:
    """A layout's vectors from any values of a model's variables."""

    records: list[Record]
    data: Observations
    var_name: str | None
    stated: Family | None

    def __call__(self, values: Mapping[str, Array]) -> Array:
        named = with_source(values, self.records)
        return read_draws(named, self.data, self.stated, self.var_name)[1][0]


def read_draws(
    draws: Any,
    data: Observations,
    stated: Family | None,
    var_name: str | None = None,
    sigma: float | None = None,
    shape: float | None = None,
) -> tuple[Predictor, Array]:
    """The model behind some draws, and its vectors as an array of (chain, draw, parameter)."""
    scalars = arviz_compat.scalar_draws(draws)
    # A file cannot hold a slash in a name.
    scalars = {name.replace("÷", "/"): values for name, values in scalars.items()}
    if isinstance(source := source_of(draws), Predictor):
        _refuse_contradiction(source.family, stated, sigma, shape)
        if isinstance(source, Layout) and source.model.name == "own":
            vectors = np.stack([scalars[name] for name in source.names], axis=-1)
            return source, source.extended(vectors)
        if isinstance(source, Layout):
            layout = source.on_rows(data)
            return layout, _vectors(scalars, layout)
        return source, np.stack([scalars[name] for name in source.quantities], axis=-1)
    record = _choose(records_in(draws), data, var_name)
    if record is None:
        if stated is None:
            raise DataError(
                "These draws have no record of their model, and the names of parameters do not "
                'tell one family from another. Name theirs, as in family="weibull".'
            )
        layout = single_layout(data, stated)
        _refuse_another_model(scalars, layout)
        return layout, _vectors(scalars, layout)
    if record["model"] == "described":
        raise DataError(
            "These draws are of an analytic.Model of your own, which a file cannot hold. Keep the "
            "posterior itself, or its draws(): both can be pickled."
        )
    family = _recorded_family(record, stated)
    _refuse_contradiction(family, stated, sigma, shape)
    prefix = record["prefix"]
    scalars = scalars | {
        k.removeprefix(prefix): v for k, v in scalars.items() if k.startswith(prefix)
    }
    if record["model"] != "own":
        formulas = {"spread": record.get("spread")} | record.get("formulas", {})
        lacking = {key: names for key, names in formulas.items() if key not in data.formulas}
        if record.get("lots") and data.grouping is None:
            raise DataError(
                "The draws are of a model with lots. Give the data that it was built on."
            )
        layout = layout_of(data, family, record["model"], lacking)
        return layout, _vectors(scalars, layout)
    return _own(scalars, data.replace(grouping=None), family, record)


def _refuse_another_model(scalars: Mapping[str, Array], layout: Layout) -> None:
    """Draws without a record are read as one population, unless their own names say otherwise."""
    foreign = [name for name in scalars if _OF_RICHER_MODELS.fullmatch(name)]
    if foreign := [name for name in foreign if name not in layout.quantities]:
        raise DataError(
            f"These draws have no record of their model, and with {foreign[0]!r} among them they "
            f"are not of one {layout.family.name} population. Give them as the posterior or the "
            "sampler returned them."
        )


def _vectors(scalars: Mapping[str, Array], layout: Layout) -> Array:
    """With the lots' effects, if the draws have them."""
    vectors = parameters_from(scalars, layout)
    if isinstance(layout, LotLayout):
        names = [f"{layout.lots.effect}[{label}]" for label in layout.lots.labels]
        if scalars.keys() >= set(names):
            return layout.extended(vectors, np.stack([scalars[name] for name in names], axis=-1))
    return layout.extended(vectors)


def _choose(records: list[Record], data: Observations, var_name: str | None) -> Record | None:
    if not records:
        return None
    by_name = {record["name"]: record for record in records}
    if var_name is not None:
        short = [name for name in by_name if name.rpartition("::")[2] == var_name]
        var_name = short[0] if len(short) == 1 else var_name
        require_choice("observed variable", var_name, by_name)
        records = [by_name[var_name]]
    elif len(records) > 1:
        records = [record for record in records if record["fingerprint"] == fingerprint(data)]
        if len(records) != 1:
            raise DataError(f"Choose var_name from the observed {', '.join(by_name)}.")
    if len(records[0]["terms"]) != len(data.terms):
        raise DataError(
            f"The draws are of a model with the terms {', '.join(records[0]['terms'])}, but the "
            f"data have {', '.join(data.terms)}. Give the data that the model was built on."
        )
    return records[0]


def _recorded_family(record: Record, stated: Family | None) -> Family:
    name = record["family"]
    if name in COMPARED or record.get("bundled"):
        family = FAMILIES[name]
    elif stated is not None and stated.name == name:
        family = stated
    else:  # a defined family's errors are either one of ours, or named in the record
        errors = ERRORS[record.get("base_errors") or "normal"]
        family = Family(name, errors, record["logarithmic"])
    return replace(family, sigma=record["sigma"])


def _refuse_contradiction(
    made: Family, stated: Family | None, sigma: float | None, shape: float | None
) -> None:
    if stated is not None and stated.name != made.name:
        raise DataError(
            f"The draws come from a {made.name} model, not a {stated.name} one. Leave the family "
            "out: the draws know theirs."
        )
    if sigma is not None or shape is not None:
        known = get_family(replace(made, sigma=None), sigma, shape).sigma
        if made.sigma is None or not np.isclose(known or 0.0, made.sigma):
            had = "estimated" if made.sigma is None else f"{made.sigma:g}"
            raise DataError(f"In the model that made the draws, sigma was {had}. Leave it out.")


def _own(
    scalars: Mapping[str, Array], data: Observations, family: Family, record: Record
) -> tuple[Predictor, Array]:
    """The usual names come first, as far as the draws have them."""
    plain, usual = single_layout(data, family), {}
    with suppress(DataError):
        if record.get("shifted", True):  # otherwise a "scale" need not be that of the family
            usual = plain.named(parameters_from(scalars, plain))
    if not usual:
        names = (*plain.free_names, *plain.shown)
        usual = {name: v for name in names if (v := find(scalars, name)) is not None}
    coefficients = record.get("parts", {}).get("mu", {}).get("coefficients", ())
    usual |= {t: scalars[v] for t, v in zip(data.terms, coefficients, strict=False) if v in scalars}
    everything = usual | {name: values for name, values in scalars.items() if name not in usual}
    others = [n for n in scalars if "[" not in n and "::" not in n and n not in plain.quantities]
    shown = (*(name for name in plain.shown if name in usual), *others)
    layout = OwnModel(data, family, record, tuple(everything), shown)
    vectors = np.stack(list(everything.values()), axis=-1)
    if part := layout.contradicted(vectors):
        obstacle = f"in the draws its {part} is not linear in the covariates and the groups"
        layout = replace(layout, record=record | {"obstacle": obstacle})
    return layout, vectors
