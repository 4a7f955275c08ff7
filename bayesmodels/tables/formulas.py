"""A formula's text, checked, and parted into its functions and the terms that they form.

Column names are replaced by neutral identifiers, and each function by another. So formulaic,
which would evaluate Python, sees only identifiers and the operators that join terms.
"""

import ast
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from analytic.errors import DataError, require_choice
from bayesmodels.tables import arithmetic, limits, units

FUNCTIONS = (*arithmetic.FUNCTIONS, "C")

_NAME = r"`[^`]+`|[^\W\d][\w.]*"
_TOKEN = re.compile(
    rf"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    rf"|C\(\s*(?P<category>{_NAME})\s*\)|(?P<function>[^\W\d][\w.]*)\s*\("
    rf"|(?P<name>{_NAME})|(?P<symbol>\*\*|[-+*/:^()]))"
)
_LOT = re.compile(rf"(?:^|\+)\s*\(\s*1\s*\|\s*(?:({_NAME})|C\(({_NAME})\))\s*\)\s*(?=\+|$)")
_WITH_UNIT = re.compile(r"`[^`]*`|(?P<name>[^\W\d][\w.]*) +\((?P<unit>[^()`]+)\)")
_HIGHEST_POWER = 10
_DEEPEST = 220  # levels of the syntax tree: a sum of the most terms allowed, and some to spare


@dataclass(frozen=True)
class Variable:
    name: str  # as the formula spells it
    categorical: bool  # whether the formula says so, with C()


@dataclass(frozen=True)
class Formula:
    text: str
    safe: str  # in terms of the identifiers of the variables and of the factors
    variables: dict[str, Variable]  # by identifier
    factors: dict[str, ast.expr]  # each outermost function with its argument, by identifier
    lots: tuple[str, ...] = ()  # the columns in (1|…)

    @classmethod
    def parse(cls, text: str | None) -> "Formula":
        text = (text or "").strip().removeprefix("~").strip() or "1"
        limits.refuse_above(
            limits.FORMULA_LENGTH, len(text), "characters in the formula", "Shorten it."
        )
        text, lots = _without_lots(_WITH_UNIT.sub(_quoted_if_a_name, text))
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
        variables = {name: variable for variable, name in identifiers.items()}
        _count_columns(text, " ".join(parts), dict.fromkeys(variables, 1))
        formula = cls(text, *_lift_functions(parts, variables), lots)
        formula._check_terms(_tree(formula.safe), added=True)
        for factor in formula.factors.values():
            if not _names(factor):
                raise DataError(
                    f"In the formula, {ast.unparse(factor)} has no column in it, so it is a "
                    "constant. The model has an intercept already: remove it."
                )
            if any(arithmetic.is_spline(node) for node in ast.walk(factor) if node is not factor):
                raise DataError("spline() is several columns, so no other function can take it.")
            if any(isinstance(node, ast.MatMult) for node in ast.walk(factor)):
                raise DataError("Inside a function, write a product with *, not with a colon.")
        return formula

    def check_size(self, widths: Mapping[str, int]) -> None:
        """Refuse a formula that would expand hugely, given each variable's number of columns."""
        own = {
            name: arithmetic.SPLINE_COLUMNS if name in self.splines else 1 for name in self.factors
        }
        _count_columns(self.text, self.safe, {**widths, **own})

    def computes_with(self, identifier: str) -> bool:
        return any(identifier in _names(factor) for factor in self.factors.values())

    @property
    def splines(self) -> set[str]:
        return {name for name, node in self.factors.items() if arithmetic.is_spline(node)}

    def variables_in(self, identifier: str) -> set[str]:
        return _names(self.factors[identifier]) if identifier in self.factors else {identifier}

    def temperatures(self) -> list[ast.expr]:
        """The argument of each arrhenius()."""
        nodes = (node for factor in self.factors.values() for node in ast.walk(factor))
        calls = (node for node in nodes if isinstance(node, ast.Call))
        return [call.args[0] for call in calls if ast.unparse(call.func) == "arrhenius"]

    def is_temperature(self, identifier: str) -> bool:
        return identifier in map(ast.unparse, self.temperatures())

    def spell(self, text: str, quoted: bool = False) -> str:
        """Identifiers in the user's own names; `quoted` as a formula would need them."""

        def original(found: re.Match[str]) -> str:
            if found[0] in self.factors:
                return self.spell(ast.unparse(self.factors[found[0]]), quoted)
            name = self.variables[found[0]].name
            return f"`{name}`" if quoted and not re.fullmatch(_NAME, name) else name

        return re.sub(r"\b[vf]\d+_", original, text)

    def check_nesting(self, categorical: Collection[str]) -> None:
        """`a / b` nests b in a category a. After a number it was surely meant as a division."""
        for node in ast.walk(_tree(self.safe)):
            match node:
                case ast.BinOp(left=left, op=ast.Div()) if _names(left).isdisjoint(categorical):
                    raise self._not_arithmetic(node)

    def _check_terms(self, node: ast.expr, added: bool) -> None:
        """Refuse arithmetic between terms, which means something else there, or nothing."""
        match node:
            case ast.Constant(value=value) if added and value in (0, 1):
                return None
            case ast.UnaryOp(operand=ast.Constant(value=0 | 1)) if added:
                return None
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return self._check_terms(operand, added)
            case ast.Name():
                return None
            case ast.BinOp(left=left, op=ast.Pow(), right=right):
                whole = isinstance(right, ast.Constant) and isinstance(right.value, int)
                if whole and len(_names(left)) > 1:
                    return self._check_terms(left, False)
            case ast.BinOp(left=left, op=sign, right=right):
                is_sum = isinstance(sign, ast.Add | ast.Sub)
                numbers = [one for one in (left, right) if not _names(one)]
                allowed = added and is_sum and all(_is_intercept(one) for one in numbers)
                removes_nothing = isinstance(sign, ast.Sub) and not _names(right) <= _names(left)
                squares = not is_sum and ast.dump(right) in map(ast.dump, _product(left))
                if (allowed or not numbers) and not removes_nothing and not squares:
                    self._check_terms(left, added and is_sum)
                    return self._check_terms(right, added and is_sum)
        raise self._not_arithmetic(node)

    def _not_arithmetic(self, node: ast.expr) -> DataError:
        if not _names(node):
            return DataError(f"The formula {self.text!r} has a number in place of a column.")
        written = self.spell(ast.unparse(node), quoted=True).replace(" ** ", "^")
        return DataError(
            f"In a formula, {written.replace(' @ ', ':')} is not arithmetic: outside a function, "
            f"the signs only join terms. Write I({written.replace('@', '*')})."
        )


def _quoted_if_a_name(found: re.Match[str]) -> str:
    """Voltage (V) is a column, though it looks like a call."""
    is_name = found["name"] not in (None, *FUNCTIONS) and units.is_unit(found["unit"])
    return f"`{found[0]}`" if is_name else found[0]


def _without_lots(text: str) -> tuple[str, tuple[str, ...]]:
    """The rest of the formula, and the columns of groups."""
    columns = []
    while "|" in re.sub(r"`[^`]*`", "", text):
        found = _LOT.search(text)
        before = text[: found.start()] if found else ""
        if found is None or before.count("(") > before.count(")"):
            raise DataError(
                "A term for groups is + (1|lot), with one column. For runs within days give every "
                "run a name of its own, and write (1|day) + (1|run). That, or a slope for each "
                "lot, needs your own PyMC model, with bayesmodels.group_effect, as model= in "
                "analyze."
            )
        text = (before + text[found.end() :]).strip().removeprefix("+").strip()
        columns.append((found[1] or found[2]).strip("`"))
    return text or "1", tuple(dict.fromkeys(columns))


def _tree(safe: str) -> ast.expr:
    """Python's own parser reads a formula, once ':' is written as an operator that it knows."""
    return ast.parse(safe.replace(":", "@"), mode="eval").body


def _names(node: ast.expr) -> set[str]:
    return {one.id for one in ast.walk(node) if isinstance(one, ast.Name)} - set(FUNCTIONS)


def _is_intercept(node: ast.expr) -> bool:
    return ast.unparse(node).lstrip("+-") in ("0", "1")


def _product(node: ast.expr) -> list[ast.expr]:
    """The operands of a chain of interactions."""
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.MatMult):
        return [*_product(node.left), *_product(node.right)]
    return [node]


def _lift_functions(
    parts: list[str], variables: dict[str, Variable]
) -> tuple[str, dict[str, Variable], dict[str, ast.expr]]:
    """Put an identifier in the place of each outermost function."""
    identifiers: dict[str, str] = {}
    outside, call, depth = list[str](), list[str](), 0
    for part in parts:
        if not call and (part == "(" or not part.endswith("(")):
            outside.append(part)
            continue
        call.append(part)
        depth += part.endswith("(") - (part == ")")
        if depth == 0:
            expression = ast.unparse(_tree(" ".join(call)))
            outside.append(identifiers.setdefault(expression, f"f{len(identifiers)}_"))
            call = []
    factors = {name: _tree(expression) for expression, name in identifiers.items()}
    return " ".join(outside), variables, factors


def _count_columns(text: str, safe: str, widths: Mapping[str, int]) -> None:
    try:
        tree = _tree(safe)
        if _depth(tree) > _DEEPEST:
            raise RecursionError
        size = _columns(tree, widths)
    except (SyntaxError, RecursionError, MemoryError):
        raise DataError(
            f"Cannot read the formula {text!r}. Join terms with +, : or *; write powers "
            f"as numbers up to {_HIGHEST_POWER}; put a name with spaces in `backticks`."
        ) from None
    # The count is only an upper bound, so the exact limit is applied after expansion.
    if size > 3 * limits.FORMULA_COLUMNS:
        check_columns(size)


def _depth(node: ast.AST) -> int:
    return 1 + max(map(_depth, ast.iter_child_nodes(node)), default=0)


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
