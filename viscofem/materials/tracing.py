"""Turns a user's Python function into a SymPy expression by calling it on symbols."""

import inspect
import operator
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
import sympy

from viscofem.errors import InputError

_UFUNCS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "negative": operator.neg,
    "square": lambda x: x**2,
    "absolute": sympy.Abs,
    "maximum": sympy.Max,
    "minimum": sympy.Min,
    "expm1": lambda x: sympy.exp(x) - 1,
    "log1p": lambda x: sympy.log(1 + x),
    "log10": lambda x: sympy.log(x, 10),
    "arctan": sympy.atan,
    "arctanh": sympy.atanh,
    "arcsinh": sympy.asinh,
    **{name: getattr(sympy, name) for name in ("exp", "log", "sqrt", "cbrt")},
    **{name: getattr(sympy, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
}


def _plain(value: Any) -> Any:
    # Whole floats become integers, so that x**2.0 is defined for x < 0 and x/3.0 cancels exactly.
    if isinstance(value, Real) and not isinstance(value, sympy.Basic):
        return int(float(value)) if float(value).is_integer() else float(value)
    return value.expression if isinstance(value, _Traced) else value


def _lift(operation: Callable[..., Any], reflected: bool = False) -> Callable[..., Any]:
    def method(*operands: Any) -> Any:
        ordered = operands[::-1] if reflected else operands
        if any(isinstance(operand, np.ndarray) for operand in ordered):
            return np.frompyfunc(_lift(operation), len(ordered), 1)(*(np.array(o, object) for o in ordered))
        return _Traced(operation(*map(_plain, ordered)))

    return method


class _Traced:
    """A symbol that NumPy's functions accept as well as SymPy's."""

    def __init__(self, expression: Any) -> None:
        self.expression = sympy.sympify(expression, strict=True)

    __add__, __radd__ = _lift(operator.add), _lift(operator.add, True)
    __sub__, __rsub__ = _lift(operator.sub), _lift(operator.sub, True)
    __mul__, __rmul__ = _lift(operator.mul), _lift(operator.mul, True)
    __truediv__, __rtruediv__ = _lift(operator.truediv), _lift(operator.truediv, True)
    __pow__, __rpow__ = _lift(operator.pow), _lift(operator.pow, True)
    __neg__, __pos__, __abs__ = _lift(operator.neg), _lift(operator.pos), _lift(sympy.Abs)

    def _sympy_(self) -> Any:
        return self.expression

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any) -> Any:
        if method != "__call__" or ufunc.__name__ not in _UFUNCS:
            return NotImplemented
        return _lift(_UFUNCS[ufunc.__name__])(*operands)


def required_arguments(function: Callable[..., Any]) -> int:
    parameters = inspect.signature(function).parameters.values()
    return sum(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in parameters)


def trace(function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return sympy.sympify(_plain(function(*map(_Traced, arguments))), strict=True)
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"the function {getattr(function, '__name__', function)} could not be compiled ({error}). "
            "Write it with arithmetic and the functions of numpy or sympy, without `math` or `if`"
        ) from error
