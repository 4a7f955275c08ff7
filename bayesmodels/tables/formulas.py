"""A formula's text, made safe to hand to formulaic, which evaluates Python.

Only the functions listed here, arithmetic and numbers get through. Column names are replaced by
neutral identifiers, so nothing from a file is ever evaluated.
"""

import ast
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

from analytic.errors import DataError, require_choice
from bayesmodels.tables import limits

FUNCTIONS = ("arrhenius", "log", "log10", "log2", "exp", "sqrt", "center", "scale", "I", "C")

_NAME = r"`[^`]+`|[^\W\d][\w.]*"
_TOKEN = re.compile(
    rf"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    rf"|C\(\s*(?P<category>{_NAME})\s*\)|(?P<function>[^\W\d][\w.]*)\s*\("
    rf"|(?P<name>{_NAME})|(?P<symbol>\*\*|[-+*/:^()]))"
)
_HIGHEST_POWER = 10


@dataclass(frozen=True)
class Variable:
    name: str  # as the formula spells it
    categorical: bool  # whether the formula says so, with C()


@dataclass(frozen=True)
class Formula:
    text: str
    safe: str  # in terms of the identifiers
    variables: dict[str, Variable]  # by identifier

    @classmethod
    def parse(cls, text: str | None) -> "Formula":
        text = (text or "").strip().removeprefix("~").strip() or "1"
        limits.refuse_above(
            limits.FORMULA_LENGTH, len(text), "characters in the formula", "Shorten it."
        )
        identifiers: dict[Variable, str] = {}
        parts, position = [], 0
        while position < len(text):
            if not (token := _TOKEN.match(text, position)):
                raise DataError(
                    f"Cannot read the formula at {text[position:][:30].strip()!r}. Give only its "
                    "right-hand side, and put a name with spaces or signs in `backticks`."
                )
            kind, position = str(token.lastgroup), token.end()
            if kind in ("name", "category"):
                variable = Variable(token[kind].strip("`"), kind == "category")
                parts.append(identifiers.setdefault(variable, f"v{len(identifiers)}_"))
            elif kind == "function":
                require_choice("function in the formula", token[kind], FUNCTIONS)
                parts.append(token[kind] + "(")
            else:
                parts.append(token[kind].replace("^", "**"))
        formula = cls(text, " ".join(parts), {name: v for v, name in identifiers.items()})
        formula.check_size(dict.fromkeys(formula.variables, 1))
        return formula

    def check_size(self, widths: Mapping[str, int]) -> None:
        """Refuse a formula that would expand hugely, given each variable's number of columns."""
        try:
            size = _columns(ast.parse(self.safe.replace(":", "@"), mode="eval").body, widths)
        except (SyntaxError, RecursionError, MemoryError):
            raise DataError(
                f"Cannot read the formula {self.text!r}. Join terms with +, : or *; write powers "
                f"as numbers up to {_HIGHEST_POWER}; put a name with spaces in `backticks`."
            ) from None
        # The count is only an upper bound, so the exact limit is applied after expansion.
        if size > 3 * limits.FORMULA_COLUMNS:
            check_columns(size)

    def is_temperature(self, identifier: str) -> bool:
        return f"arrhenius( {identifier} )" in self.safe


def check_columns(size: float) -> None:
    remedy = "Use fewer interactions, or categories with fewer levels."
    limits.refuse_above(limits.FORMULA_COLUMNS, size, "columns in the formula", remedy)


def _columns(node: ast.expr, widths: Mapping[str, int]) -> int:
    match node:
        case ast.Name(id=name) if name in widths:
            return widths[name]
        case ast.Constant():
            return 0
        case ast.UnaryOp(operand=operand):
            return _columns(operand, widths)
        case ast.Call(func=ast.Name(id=name), args=[argument]) if name in FUNCTIONS and name != "C":
            _columns(argument, widths)  # for its checks
            return 1
        case ast.BinOp(left=left, op=ast.Pow(), right=right):
            power = right.operand if isinstance(right, ast.UnaryOp) else right
            base = _columns(left, widths)
            # A power of numbers alone could take for ever to work out.
            value = power.value if isinstance(power, ast.Constant) else None
            if base and isinstance(value, int | float) and value <= _HIGHEST_POWER:
                return max(1, sum(math.comb(base, k) for k in range(1, int(value) + 1)))
        case ast.BinOp(left=left, op=op, right=right):
            a, b = _columns(left, widths), _columns(right, widths)
            if isinstance(op, ast.Add | ast.Sub):
                return a + b
            return a * b if isinstance(op, ast.MatMult) else a * b + a + b
    raise SyntaxError
