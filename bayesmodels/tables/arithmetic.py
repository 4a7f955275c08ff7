"""The functions inside a formula, worked out on columns of numbers."""

import ast
import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from analytic.models.knots import tercile_knots
from analytic.types import Array

ABSOLUTE_ZERO = -273.15
_KELVIN_PER_ELECTRONVOLT = 11604.518

# By its expression: the mean and spread of each center() and scale(), and each spline's knots.
Constants = dict[str, tuple[float, ...]]


def arrhenius(celsius: Any) -> Any:
    """11604.518 / (°C + 273.15): the covariate whose coefficient is the activation energy in eV.

    Parameters
    ----------
    celsius : float or array
        Temperatures.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> import bayesmodels as bm
    >>> round(float(bm.arrhenius(130)), 3)
    28.785
    """
    kelvin = np.asarray(celsius, dtype=float) - ABSOLUTE_ZERO
    return _KELVIN_PER_ELECTRONVOLT / np.where(kelvin > 0, kelvin, np.nan)


_FUNCTIONS: dict[str, Callable[[Array], Array]] = {
    "arrhenius": arrhenius,
    "log": np.log,
    "log10": np.log10,
    "log2": np.log2,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "I": np.asarray,
}
FUNCTIONS = (*_FUNCTIONS, "center", "scale", "spline")
SPLINE_COLUMNS = 3
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


def evaluate(
    node: ast.expr, columns: Mapping[str, Array], constants: Constants, counts: Array | None = None
) -> Array:
    """An expression's value in each row; NaN outside a function's domain.

    The first call, on the data with their `counts`, fills `constants`. Later calls use them.
    """
    with np.errstate(all="ignore"):
        match node:
            case ast.Name(id=name):
                return columns[name]
            case ast.UnaryOp(op=sign, operand=operand):
                return _OPERATORS[type(sign)](evaluate(operand, columns, constants, counts))
            case ast.BinOp(left=left, op=sign, right=right):
                sides = (evaluate(side, columns, constants, counts) for side in (left, right))
                return _OPERATORS[type(sign)](*sides)
            case ast.Call(func=ast.Name(id=name), args=[argument]):
                values = evaluate(argument, columns, constants, counts)
                if name in _FUNCTIONS:
                    return _FUNCTIONS[name](values)
                if (key := ast.dump(node)) not in constants:
                    assert counts is not None
                    constants[key] = (
                        tercile_knots(values, counts)
                        if name == "spline"
                        else _mean_and_spread(values, counts, scaled=name == "scale")
                    )
                if name == "spline":
                    return _natural_spline(values, constants[key])
                mean, spread = constants[key]
                return (values - mean) / spread
        return np.asarray(float(ast.unparse(node)))


def _mean_and_spread(values: Array, counts: Array, scaled: bool) -> tuple[float, float]:
    # A bad row stays bad alone, and a constant column stays constant: each has its own message.
    seen = np.isfinite(values) & (counts > 0)
    values, counts = values[seen], counts[seen]
    if counts.sum() < 2:
        return 0.0, 1.0
    mean = float(values[0] + np.average(values - values[0], weights=counts))
    variance = counts @ (values - mean) ** 2 / (counts.sum() - 1)
    return mean, (float(np.sqrt(variance)) if scaled else 0.0) or 1.0


def is_spline(node: ast.AST) -> bool:
    return isinstance(node, ast.Call) and ast.unparse(node.func) == "spline"


def _natural_spline(values: Array, knots: tuple[float, ...]) -> Array:
    """The basis of R's ns(): B-splines, straight beyond the ends, and 0 at the first."""
    from scipy.interpolate import BSpline

    ends = knots[0], knots[-1]
    curves = BSpline(np.r_[[ends[0]] * 3, knots, [ends[1]] * 3], np.eye(len(knots) + 2)[:, 1:], 3)
    unbent = np.linalg.qr(curves(ends, nu=2).T, mode="complete")[0][:, 2:]
    inside = np.clip(values, *ends)
    return (curves(inside) + curves(inside, nu=1) * (values - inside)[:, None]) @ unbent
