"""The record that a model leaves in its draws of how it makes each observed variable.

It is JSON, and is stored with the draws, so its keys keep their meaning (format 1):

- `name`, `prefix`: the observed variable, and the prefix of a named model.
- `family`, `logarithmic`, `sigma`, `terms`, `spread`: the family, a known σ, and the names of the
  coefficients and of the covariates of log σ. `formulas` has those of every parameter's formula.
- `bundled`: whether the family is ours. Without it, only the six that are always compared are.
- `model`: a bundled model's name, "own" for a PyMC model, or "described" for an `analytic.Model`.
  `lots` names the column of lots, if it has them.
- `count`, `fingerprint`: the constant that holds each row's units; a mark of the data.
- For "own": `errors` names a PyMC distribution, or is None for the family's. `parts` gives "mu",
  "sigma" and each argument of the errors as a `Part`. `groups` has `factors` (name → labels),
  `cells` (the labels' positions for each combination), their `units`, and `rows` (each row's cell).
  `shifted` is False if the likelihood is no location and scale; `family` then gives only the scale.
- `obstacle`: why predictions cannot follow the model, if they cannot.
"""

import json
from typing import Any, TypedDict

from analytic import arviz_compat
from analytic.data.observations import Observations
from analytic.errors import DataError
from analytic.models.families import ERRORS, FAMILIES, Family
from analytic.posterior.mapping import source_of

FORMAT = 1
SUFFIX = "_record"  # of the dimension whose one label is the record
ATTRIBUTE = "bayesmodels_records"  # where `sample` repeats the records, on the posterior itself

Record = dict[str, Any]


class Part(TypedDict, total=False):
    """A parameter of the likelihood, as a function of the covariates and the group.

    It is a `constant`, or else linear (after a log, if `logged`) in a `basis`: "one", "x",
    "group", "x + group", "x * group" or "points". Then `variables` hold its values at some rows,
    whose covariates are `x` and whose groups are `cells`. If `only_there`, the data had too few
    distinct covariates to show that it is linear. x·β is added if it names `coefficients`. If
    `within`, it has a kink, and the description holds only over the range of the data. If
    `at_rows`, it holds only at the covariates of the data's rows: the model does not say, or does
    not do, the same between them.

    A `check` has the `variable` that holds a weighted mean of the true values over all rows, and
    the same mean of the `basis`. Where the draws contradict it, the description is wrong.
    """

    constant: float
    variables: list[str]
    power: float  # the part is this power of the variables
    basis: str
    logged: bool
    x: list[list[float]]
    cells: list[int]
    only_there: bool
    within: bool
    at_rows: bool
    coefficients: list[str]
    check: dict[str, Any]


def record_of(data: Observations, family: Family, name: str, count: str | None) -> Record:
    """What every record has. `count` names the constant that holds each row's units."""
    ours = (one.errors for one in FAMILIES.values() if one.name == family.name)
    return {
        "format": FORMAT,
        "name": name,
        "prefix": "",
        "family": family.name,
        "bundled": any(family.errors is errors for errors in ours),
        "logarithmic": family.logarithmic,
        "base_errors": next((k for k, v in ERRORS.items() if type(v) is type(family.errors)), None),
        "sigma": family.sigma,
        "terms": data.terms,
        "spread": data.formulas["spread"].names if "spread" in data.formulas else None,
        "formulas": {key: one.names for key, one in data.formulas.items()},
        "count": count,
        "fingerprint": fingerprint(data),
    }


def fingerprint(data: Observations) -> str:
    """Enough to tell apart the data sets of one model."""
    return f"{len(data)}:{data.y @ data.count:.12g}"


def records_in(draws: Any) -> list[Record]:
    """None for a plain mapping, or for draws from a model that this library did not build."""
    if (source := source_of(draws)) is not None:
        return source if isinstance(source, list) else []
    if hasattr(draws, "_of_model"):
        return list(draws._of_model)
    constants = arviz_compat.group(draws, "constant_data")
    if names := [name for name in getattr(constants, "coords", ()) if str(name).endswith(SUFFIX)]:
        texts = [str(constants[name].values[0]) for name in names]
    else:
        posterior = arviz_compat.group(draws, "posterior")
        attributes = getattr(draws if posterior is None else posterior, "attrs", {})
        texts = json.loads(attributes.get(ATTRIBUTE, "[]"))
    records = [json.loads(text) for text in texts]
    if any(record["format"] > FORMAT for record in records):
        raise DataError("These draws were saved by a later version of bayesmodels. Upgrade it.")
    return records
