"""Find out how the parameters of a user's likelihood depend on the covariates and on groups.

They are evaluated at a few arbitrary values of the model's variables. If each is then linear in
the covariates and in the groups by which the model indexes its effects, its values at a few rows
determine it everywhere, and only those have to be stored with the draws. The real draws may lie
where it is not linear, so a weighted mean over all the rows is stored too, to hold it against.
A line through the rows says nothing of other covariates, unless the graph takes them from
`covariate` and is a line between the rows too.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace
from pytensor.tensor.elemwise import Elemwise
from scipy import linalg

from analytic.data.observations import Observations
from analytic.draws.own_model import basis_rows
from analytic.posterior.record import Part, Record
from analytic.types import Array
from bayesmodels.models import graph
from bayesmodels.models.errors import Tensor
from bayesmodels.models.evaluation import InNumPy, rebuilt
from bayesmodels.models.parameters import variable_name

_TRIALS = 3
_MOST_ANCHORS = 2000
_MOST_POINTS = 200  # distinct covariates at which a part that is not linear is stored
_MOST_CELLS = 20_000_000  # rows times regressors
_INTERPRETED = "FAST_COMPILE"
_POLYNOMIAL = {"Add", "Sub", "Mul", "Neg", "Identity", "ViewOp", "DimShuffle", "MakeVector", "Dot"}
_KINKS = {"Maximum", "Minimum", "Clip", "Switch", "Abs", "Sign", "GT", "GE", "LT", "LE"}


class _Rows(NamedTuple):
    """One row for each combination of covariates and groups that occurs."""

    x: Array
    cells: Array
    groups: int


def trace_parts(data: Observations, parameters: Mapping[str, Any], name: str) -> Record:
    """The `parts` and `groups` of a record, or its `obstacle`."""
    model = pm.modelcontext(None)
    tensors = {key: pt.as_tensor(value).astype("float64") for key, value in parameters.items()}
    ancestors = list(_ancestors(model, list(tensors.values())))
    named = [one for one in ancestors if model.named_vars.get(one.name) is one]
    scalars = [one for one in named if one.ndim == 0 and one not in model.data_vars]
    coefficients, coef = _coefficients(model, data, tensors["mu"])
    try:
        groups, choosers = _groups(model, data, ancestors)
        # Where each group has one stress, only moving rows to other groups tells the two apart.
        order = np.random.default_rng(0).permutation(len(data))
        swaps = {
            one: pt.as_tensor(index[order]).astype(one.dtype) for one, index in choosers.items()
        }
        outputs = list(tensors.values())
        outputs += graph_replace(outputs, swaps, strict=False) if swaps else outputs
        trials = at_arbitrary_values([*outputs, *scalars, *coef])
        by_row = [np.broadcast_to(one.T, (len(data), _TRIALS)) for one in trials[: len(outputs)]]
    except Exception as error:  # whatever a user's graph raises, the model itself must still build
        return {"obstacle": f"it could not be evaluated ({type(error).__name__})"}
    design = np.column_stack([np.ones(len(data)), data.X])
    cells = np.array(groups["rows"] or [0] * len(data))
    index, place = np.unique(np.c_[design, cells], axis=0, return_index=True, return_inverse=True)[
        1:
    ]
    rows = _Rows(design[index], cells[index], len(groups["cells"]))
    known = dict(zip((one.name for one in scalars), trials[len(outputs) :], strict=False))

    plans = {}
    for key, values, shuffled in zip(tensors, by_row, by_row[len(tensors) :], strict=False):
        size = np.abs(values).max()
        if key == "mu" and coefficients:
            values, shuffled = (one - design @ trials[-1].T for one in (values, shuffled))
        found = None
        if np.isfinite(values).all() and _near(values[index][place.ravel()], values, size):
            found = _simplest(
                values[index], size, rows, known, _near(shuffled, values[order], size)
            )
        if found is None:
            cause = "depends on something other than the covariates and the groups that index it"
            return {"obstacle": f"its {key.removeprefix('errors:')} {cause}"}
        plans[key] = found

    for key, (part, anchors) in plans.items():
        tensor, label = tensors[key], f"{name}_{key.removeprefix('errors:')}"
        proven = any(tensor is one for one in scalars) or _is_polynomial(model, tensor)
        if data.names and not _is_linear_between_rows(data, tensor, part, list(choosers)):
            part["at_rows"] = True
        if _has_a_kink(model, tensor):
            part["within"] = True
        if key == "mu" and coefficients:
            part["coefficients"] = coefficients
            tensor = tensor - (coef[0] * design).sum(axis=1)
        distinct = pt.broadcast_to(tensor, (len(data),))[index]
        kept = [] if anchors is None else [distinct[anchors]]
        if not proven and part.get("basis") != "points":
            weights = np.random.default_rng(1).dirichlet(np.ones(len(index)))
            mean = ((pt.log(distinct) if part.get("logged") else distinct) * weights).sum()
            kept.append(mean[None])
            part["check"] = {
                "variable": f"{model.name_for(label)}[{0 if anchors is None else len(anchors)}]",
                "basis": (weights @ _regressors(part, rows)).tolist(),
            }
        if kept:
            stored = pm.Deterministic(label, pt.concatenate(kept))
            if anchors is not None:
                part["variables"] = [f"{stored.name}[{i}]" for i in range(len(anchors))]
    return {"parts": {key: part for key, (part, _) in plans.items()}, "groups": groups}


def _regressors(part: Part, rows: _Rows) -> Array:
    return basis_rows(part.get("basis", "one"), rows.x, rows.cells, rows.groups)


def _is_polynomial(model: pm.Model, tensor: Tensor) -> bool:
    """Then what holds at arbitrary values of the variables holds at all. A kink may hide."""
    free = set(model.root.free_RVs)
    steps = (one for one in _ancestors(model, [tensor]) if one.owner and one not in free)
    return all(
        type(getattr(one.owner.op, "scalar_op", one.owner.op)).__name__ in _POLYNOMIAL
        or "Subtensor" in type(one.owner.op).__name__
        or free.isdisjoint(_ancestors(model, [one]))
        for one in steps
    )


def _is_linear_between_rows(
    data: Observations, tensor: Tensor, part: Part, choosers: list[Tensor]
) -> bool:
    """Whether the part, halfway between two sets of covariates, is halfway between its values."""
    free = pm.modelcontext(None).root.free_RVs
    columns = graph.columns_in([tensor], free)
    known = {*free, *choosers, *columns}
    leaves = (one for one in graph.ancestors([tensor], list(known)) if one.owner is None)
    arrays = (one for one in leaves if one not in known and isinstance(one.type, pt.TensorType))
    if any(len(data) in _value_of(one).shape for one in arrays):
        return False  # nothing says what such an array would hold at other covariates
    numbers = {one: column for one, column in columns.items() if not (column.lots or column.levels)}
    if any(column.name not in (None, *data.names) for column in numbers.values()):
        return False  # the record knows only the formula's terms
    if not numbers:
        return True
    ends = np.random.default_rng(0).uniform(data.X.min(0), data.X.max(0), (2, *data.X.shape))
    kept = graph.statistics([tensor], dict(zip(free, shapes_of(free), strict=True)), len(data))
    moved = []
    for X in (*ends, ends.mean(axis=0)):
        given = {
            one: pt.as_tensor(X if column.name is None else X[:, data.names.index(column.name)])
            for one, column in numbers.items()
        }
        moved += rebuilt([tensor], {one: one for one in (*free, *kept)} | given)
    with np.errstate(all="ignore"):
        values = np.array(at_arbitrary_values(moved))
        first, second, middle = values = np.log(values) if part.get("logged") else values
        return _near((first + second) / 2, middle, np.abs(values).max())


def _value_of(leaf: Tensor) -> Array:
    return leaf.data if isinstance(leaf, pt.TensorConstant) else leaf.get_value(borrow=True)


def _has_a_kink(model: pm.Model, tensor: Tensor) -> bool:
    """In a covariate. It may lie beyond the data, where no trial would show it."""
    return any(
        isinstance(one.owner.op, Elemwise)
        and type(one.owner.op.scalar_op).__name__.removeprefix("Scalar") in _KINKS
        and one.ndim
        and graph.columns_in([one], model.root.free_RVs)
        for one in _ancestors(model, [tensor])
        if one.owner
    )


def _near(found: Array, true: Array, size: float) -> bool:
    return bool(np.abs(found - true).max() <= 1e-9 * size)


def _simplest(
    values: Array, size: float, rows: _Rows, known: Mapping[str, Array], by_group_alone: bool
) -> tuple[Part, Array | None] | None:
    """The plainest description that fits, and the rows at which it needs values stored."""
    if _near(values[0, 0], values, size):
        constant = float(values[0, 0])
        return {"constant": 0.0 if abs(constant) <= 1e-9 * size else constant}, None

    def at(basis: str, anchors: Array) -> Part:
        return {
            "basis": basis,
            "x": rows.x[anchors].tolist(),
            "cells": rows.cells[anchors].tolist(),
        }

    first = np.zeros(1, dtype=int)
    for name, variable in known.items():
        for power in (1, -1, -0.5):
            with np.errstate(all="ignore"):
                if _near(variable**power, values, size):
                    return at("one", first) | {"variables": [name], "power": power}, None
    bases = ["one", "x", *(["group", "x + group", "x * group"] if rows.groups > 1 else [])]
    if not by_group_alone and rows.groups > 1:
        bases.remove("group")
    for basis in bases:
        width = {"x * group": rows.x.shape[1] * rows.groups}.get(
            basis, rows.x.shape[1] + rows.groups
        )
        if basis not in ("one", "x") and (
            width > _MOST_ANCHORS or width * len(values) > _MOST_CELLS
        ):
            break
        regressors = basis_rows(basis, rows.x, rows.cells, rows.groups)
        regressors = regressors / np.maximum(np.abs(regressors).max(axis=0), 1e-300)
        triangle, order = linalg.qr(regressors.T, mode="r", pivoting=True)
        anchors = np.sort(order[: np.sum(np.abs(np.diag(triangle)) > 1e-10 * abs(triangle[0, 0]))])
        for logged in (False, True) if (values > 0).all() else (False,):
            wanted = np.log(values) if logged else values
            fitted = regressors @ np.linalg.lstsq(regressors[anchors], wanted[anchors])[0]
            if _near(fitted, wanted, max(np.abs(wanted).max(), 1) if logged else size):
                saturated = "x" in basis and len(np.unique(regressors, axis=0)) == len(anchors)
                return at(basis, anchors) | {"logged": logged, "only_there": saturated}, anchors
    everywhere = np.arange(len(values))
    return (at("points", everywhere), everywhere) if len(values) <= _MOST_POINTS else None


def _ancestors(model: pm.Model, outputs: list[Tensor]) -> Iterator[Tensor]:
    return graph.ancestors(outputs, model.root.free_RVs)


def at_arbitrary_values(outputs: list[Tensor]) -> list[Array]:
    """Each output at a few values of the free variables, which are along the first axis."""
    model = pm.modelcontext(None)
    needed = set(_ancestors(model, outputs))
    inputs = [variable for variable in model.root.free_RVs if variable in needed]
    shapes = shapes_of(inputs)
    function = InNumPy(inputs, outputs)
    rng, trials = np.random.default_rng(0), []
    for _ in range(_TRIALS):
        # These values are valid for nearly any variable, and keep an exponential in range.
        values = [rng.uniform(0.2, 0.8, shape) for shape in shapes]
        cast = [
            (v if one.dtype.startswith("float") else v.round()).astype(one.dtype)
            for v, one in zip(map(np.asarray, values), inputs, strict=True)
        ]
        with np.errstate(all="ignore"):
            trials.append(function(*cast))
    return [np.array(column) for column in zip(*trials, strict=True)]


def shapes_of(variables: list[Tensor]) -> list[tuple[int, ...]]:
    """Without drawing from them, which a flat prior would refuse."""
    unknown = [one for one in variables if None in one.type.shape]
    shapes = {one: one.type.shape for one in variables}
    if unknown:
        found = pytensor.function([], [one.shape for one in unknown], mode=_INTERPRETED)()
        shapes |= {one: tuple(shape) for one, shape in zip(unknown, found, strict=True)}
    return [shapes[one] for one in variables]


def _coefficients(
    model: pm.Model, data: Observations, mu: Tensor
) -> tuple[list[str], list[Tensor]]:
    """If `mu` has the data's coefficients in it: their names in the draws, and their vector."""
    named = {one.name: one for one in _ancestors(model, [mu]) if one.name in model.named_vars}
    for name, variable in named.items():
        dims = list(model.named_vars_to_dims.get(name) or ())
        if len(dims) == 1 and model.coords.get(dims[0]) == data.terms:
            return [f"{name}[{term}]" for term in data.terms], [variable]
    short = {name.rpartition("::")[2]: one for name, one in named.items() if one.ndim == 0}
    each = [short.get(variable_name(term)) for term in data.terms]
    if None in each:
        return [], []
    return [one.name for one in each if one is not None], [pt.stack(each)]


def _groups(
    model: pm.Model, data: Observations, ancestors: list[Tensor]
) -> tuple[dict[str, Any], dict[Tensor, Array]]:
    """The factors by which the model picks each row's effects out of a vector; and its indexes."""
    factors: dict[str, list[str]] = {}
    indexes: list[Array] = []
    found: dict[Tensor, Array] = {}
    for variable in ancestors:
        if variable.owner is None or "Subtensor" not in type(variable.owner.op).__name__:
            continue
        effects, *choosers = variable.owner.inputs
        for chooser in choosers:
            if not getattr(chooser, "dtype", "").startswith(("int", "uint")) or chooser.ndim != 1:
                continue
            if any(one in model.root.free_RVs for one in _ancestors(model, [chooser])):
                continue
            index = chooser.eval(mode=_INTERPRETED)
            if len(index) != len(data):
                continue
            found[chooser] = index
            if not any(np.array_equal(index, i) for i in indexes):
                name, labels = _labels(model, effects, int(index.max()) + 1)
                factors[name + "_" * (name in factors)] = labels
                indexes.append(index)
    if not indexes:
        return {"factors": {}, "cells": [[]], "units": [data.n], "rows": []}, {}
    cells, rows = np.unique(np.column_stack(indexes), axis=0, return_inverse=True)
    units = np.bincount(rows.ravel(), data.count)
    return {
        "factors": factors,
        "cells": cells.tolist(),
        "units": units.tolist(),
        "rows": rows.ravel().tolist(),
    }, found


def _labels(model: pm.Model, effects: Tensor, size: int) -> tuple[str, list[str]]:
    for variable in _ancestors(model, [effects]):
        for dim in model.named_vars_to_dims.get(variable.name) or ():
            if len(labels := model.coords.get(dim) or ()) >= size:
                return dim, [str(label) for label in labels]
    return "group", [str(i) for i in range(size)]
