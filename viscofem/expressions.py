"""Users' formulas. They are parsed against a list of allowed operations and never executed."""

import ast
import functools
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from viscofem import limits
from viscofem.errors import InputError, brief, unknown
from viscofem.typing import Array

_CONSTANTS = {"pi": np.pi, "e": np.e}
_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: lambda a: 1.0 * (a == 0),
    ast.And: lambda a, b: 1.0 * ((a != 0) & (b != 0)),
    ast.Or: lambda a, b: 1.0 * ((a != 0) | (b != 0)),
}
# Each takes the left side less the right, and the slack within which they count as equal.
_COMPARISONS: dict[type, Callable[[Any, float], Any]] = {
    ast.Lt: lambda gap, slack: gap < -slack,
    ast.LtE: lambda gap, slack: gap <= slack,
    ast.Gt: lambda gap, slack: gap > slack,
    ast.GtE: lambda gap, slack: gap >= -slack,
    ast.Eq: lambda gap, slack: abs(gap) <= slack,
    ast.NotEq: lambda gap, slack: abs(gap) > slack,
}
_JUMPING: dict[str, Callable[..., Any]] = {"sign": np.sign, "floor": np.floor, "ceil": np.ceil}
_UNARY = "sin cos tan asin acos atan sinh cosh tanh exp log log10 sqrt cbrt abs radians"
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int | None]] = {  # with the number of arguments
    **{name: (getattr(np, name), 1) for name in (*_UNARY.split(), *_JUMPING)},
    "ln": (np.log, 1),
    "atan2": (np.atan2, 2),
    "hypot": (np.hypot, 2),
    "pow": (np.power, 2),
    "min": (lambda *values: functools.reduce(np.minimum, values), None),
    "max": (lambda *values: functools.reduce(np.maximum, values), None),
    "where": (np.where, 3),
}
_SPELLINGS = str.maketrans({"^": "**", "−": "-", "×": "*", "·": "*", "π": "pi"})


class Expression:
    def __init__(self, text: str, variables: str) -> None:
        if len(text) > limits.EXPRESSION_LENGTH:
            raise InputError(f"the expression is past the limit of {limits.EXPRESSION_LENGTH:,} characters")
        self.text = " ".join(text.translate(_SPELLINGS).lower().split())
        self.variables: set[str] = set()
        self._allowed = list(variables)
        too_deep = InputError(f"the expression is nested past the limit of {limits.EXPRESSION_DEPTH} levels")
        if np.cumsum([0] + [(c == "(") - (c == ")") for c in self.text]).max() > limits.EXPRESSION_DEPTH:
            raise too_deep
        try:
            with warnings.catch_warnings(action="ignore"):
                self._tree = ast.parse(self.text, mode="eval").body
        except (SyntaxError, ValueError):
            raise InputError(f"{brief(text)} is not a valid expression; write it like '0.05*t'") from None
        except (RecursionError, MemoryError):
            raise too_deep from None
        level: list[ast.AST] = [self._tree]
        for _ in range(limits.EXPRESSION_DEPTH + 1):
            level = [child for node in level for child in self._checked_operands(node)]
        if level:
            raise too_deep

    def _checked_operands(self, node: ast.AST) -> list[ast.expr]:
        match node:
            case ast.Constant(value=int() | float() as value) if abs(value) < 1e308:
                return []
            case ast.Name(id=name):
                if name in self._allowed:
                    self.variables.add(name)
                elif name not in _CONSTANTS:
                    known = [*self._allowed, *_CONSTANTS]
                    raise InputError(f"in {brief(self.text)}: {unknown('name', name, known)}")
                return []
            case ast.BinOp(left, op, right) if type(op) in _ARITHMETIC or isinstance(op, ast.Mod):
                return [left, right]
            case ast.UnaryOp(op, operand) if type(op) in _ARITHMETIC:
                return [operand]
            case ast.BoolOp(values=values):
                return values
            case ast.IfExp(test, body, orelse):
                return [test, body, orelse]
            case ast.Compare(left, ops, rest) if all(type(op) in _COMPARISONS for op in ops):
                return [left, *rest]
            case ast.Call(ast.Name(id=name), arguments, []):
                if name not in _FUNCTIONS:
                    raise InputError(f"in {brief(self.text)}: {unknown('function', name, _FUNCTIONS)}")
                wanted = _FUNCTIONS[name][1]
                if len(arguments) != (wanted or max(len(arguments), 2)):
                    raise InputError(
                        f"in {brief(self.text)}: {name} takes {wanted or '2 or more'} argument(s)"
                    )
                return arguments
            case ast.Tuple():
                raise InputError(f"{brief(self.text)} has a stray comma; write decimals with a point")
        part = ast.get_source_segment(self.text, node)
        raise InputError(
            f"{brief(part)} is not allowed in an expression: use numbers, arithmetic and functions"
        )

    @property
    def is_condition(self) -> bool:
        return isinstance(self._tree, ast.Compare | ast.BoolOp) or isinstance(
            getattr(self._tree, "op", None), ast.Not
        )

    def canonical(self) -> str:
        return "".join(self.text.split())

    def __call__(
        self, values: Mapping[str, Any], deciding: Mapping[str, Any] | None = None, slack: float = 0.0
    ) -> Array:
        """The value. Operations that jump take their side from the variables in `deciding`."""
        with np.errstate(all="ignore"):
            return np.asarray(_Evaluation(values, deciding or values, slack).of(self._tree), dtype=float)

    def switches(self, values: Mapping[str, Any]) -> list[Array]:
        """Whole numbers that change wherever the formula has a kink or a jump."""
        evaluation = _Evaluation(values, values, 0.0)
        with np.errstate(all="ignore"):
            evaluation.of(self._tree)
        return evaluation.switches


class _Evaluation:
    def __init__(self, values: Mapping[str, Any], deciding: Mapping[str, Any], slack: float) -> None:
        self._values, self._slack = {**_CONSTANTS, **values}, slack
        self._decider = self if deciding is values else _Evaluation(deciding, deciding, slack)
        self.switches: list[Array] = []

    def _switch(self, value: Any) -> Any:
        self.switches.append(np.nan_to_num(1.0 * value))
        return 1.0 * value

    def of(self, node: ast.AST) -> Any:
        match node:
            case ast.Constant(value=int() | float() as value):
                return np.float64(value)
            case ast.Name(id=name):
                return np.asarray(self._values[name], dtype=float)
            case ast.BinOp(left, ast.Mod(), right):
                a, b = self.of(left), self.of(right)
                ratio = a / b if self._decider is self else self._decider.of(left) / self._decider.of(right)
                return a - b * self._switch(np.floor(ratio))
            case ast.BinOp(left, op, right):
                return _ARITHMETIC[type(op)](self.of(left), self.of(right))
            case ast.UnaryOp(unary, operand):
                return _ARITHMETIC[type(unary)](self.of(operand))
            case ast.BoolOp(logical, operands):
                return functools.reduce(_ARITHMETIC[type(logical)], map(self.of, operands))
            case ast.IfExp(test, body, orelse):
                return np.where(self.of(test), self.of(body), self.of(orelse))
            case ast.Compare(left, ops, rest):
                sides = [self._decider.of(side) for side in (left, *rest)]
                tests = [
                    _COMPARISONS[type(op)](sides[i] - sides[i + 1], self._slack) for i, op in enumerate(ops)
                ]
                return functools.reduce(np.multiply, map(self._switch, tests))
            case ast.Call(ast.Name(id=name), [argument]) if name in _JUMPING:
                return self._switch(_JUMPING[name](self._decider.of(argument)))
            case ast.Call(ast.Name(id=name), arguments):
                operands = [self.of(argument) for argument in arguments]
                result = _FUNCTIONS[name][0](*operands)
                for candidate in operands if name in ("min", "max", "abs") else ():
                    self._switch(result == candidate)
                return result
        raise AssertionError(node)
