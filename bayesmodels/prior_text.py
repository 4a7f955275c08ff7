"""Priors written as text, such as 'HalfNormal(1)'. They are parsed, never evaluated."""

import ast
import math
from collections.abc import Iterable
from typing import NamedTuple

from analytic.errors import DataError, require_choice

# PyMC's distributions, with their positional arguments and then their other keywords.
DISTRIBUTIONS = {
    "Beta": (("alpha", "beta"), ("mu", "sigma")),
    "Cauchy": (("alpha", "beta"), ()),
    "Exponential": (("lam",), ("scale",)),
    "Flat": ((), ()),
    "Gamma": (("alpha", "beta"), ("mu", "sigma")),
    "HalfCauchy": (("beta",), ()),
    "HalfFlat": ((), ()),
    "HalfNormal": (("sigma",), ("tau",)),
    "HalfStudentT": (("nu", "sigma"), ()),
    "InverseGamma": (("alpha", "beta"), ("mu", "sigma")),
    "Laplace": (("mu", "b"), ()),
    "LogNormal": (("mu", "sigma"), ("tau",)),
    "Logistic": (("mu", "s"), ()),
    "Normal": (("mu", "sigma"), ("tau",)),
    "StudentT": (("nu", "mu", "sigma"), ()),
    "Triangular": (("lower", "upper", "c"), ()),
    "TruncatedNormal": (("mu", "sigma", "lower", "upper"), ()),
    "Uniform": (("lower", "upper"), ()),
    "Weibull": (("alpha", "beta"), ()),
    "between": (("low", "high"), ()),
}
_HALF_WIDTH = 1.959963984540054  # of the standard normal's central 95%


class PriorText(NamedTuple):
    distribution: str
    arguments: dict[str, float]


def parse_prior(text: str, positive: bool = False) -> PriorText:
    """`between(low, high)` becomes a normal, or for a `positive` parameter a lognormal."""
    unreadable = DataError(
        f"Cannot read the prior {text[:80]!r}. Write a distribution with plain numbers, such as "
        "between(1.5, 3), HalfNormal(1) or Normal(mu=0.8, sigma=0.1)."
    )
    try:
        call = ast.parse(text.strip()[:500], mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise unreadable from None
    if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name):
        raise unreadable
    name = {known.lower(): known for known in DISTRIBUTIONS}.get(call.func.id.lower(), call.func.id)
    require_choice("distribution", name, DISTRIBUTIONS)
    positional, others = DISTRIBUTIONS[name]
    if len(call.args) > len(positional):
        raise DataError(f"Too many arguments in {text!r}: it is {name}({', '.join(positional)}).")
    nodes = dict(zip(positional, call.args, strict=False))
    for keyword in call.keywords:
        free = [key for key in positional + others if key not in nodes]
        require_choice(f"argument of {name}", keyword.arg, free)
        nodes[str(keyword.arg)] = keyword.value
    try:
        arguments = {key: float(ast.unparse(node)) for key, node in nodes.items()}
    except ValueError:
        raise unreadable from None
    if not all(map(math.isfinite, arguments.values())):
        raise unreadable
    return _between(arguments, positive) if name == "between" else PriorText(name, arguments)


def _between(ends: dict[str, float], positive: bool) -> PriorText:
    low, high = ends.get("low", math.inf), ends.get("high", -math.inf)
    if not low < high or (positive and low <= 0):
        above = ", both above 0" if positive else ""
        raise DataError(f"between(low, high) needs two numbers, the lower first{above}.")
    if positive:
        low, high = math.log(low), math.log(high)
    arguments = {"mu": (low + high) / 2, "sigma": (high - low) / (2 * _HALF_WIDTH)}
    return PriorText("LogNormal" if positive else "Normal", arguments)


def split_priors(assignments: Iterable[str]) -> dict[str, str]:
    """From 'sigma=HalfNormal(1)' to {'sigma': 'HalfNormal(1)'}, checking each on the way."""
    priors: dict[str, str] = {}
    for assignment in assignments:
        # The name may hold brackets, and the arguments '=', so cut before the last call.
        name = assignment[: max(assignment.rfind("("), 0)].rpartition("=")[0]
        if not name.strip() or name.strip() in priors:
            raise DataError(
                f"Cannot read the prior {assignment[:80]!r}. Write NAME=Distribution(numbers), "
                "once for each name, such as 'sigma=HalfNormal(1)'."
            )
        priors[name.strip()] = assignment[len(name) + 1 :].strip()
        parse_prior(priors[name.strip()])
    return priors
