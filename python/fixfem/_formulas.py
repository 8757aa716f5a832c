"""Writes numbers and SymPy's expressions in the language of a parameter file."""

import numbers
import os
import sys
from typing import Any

import numpy as np

# SymPy's names of functions, in lower case, that are ours too.
_FUNCTIONS = frozenset("exp log abs sign min max floor erf erfc sin cos tan csc sec cot asin acos atan atan2 "
                       "sinh cosh tanh asinh acosh atanh".split())
_RECIPROCALS = {"coth": "tanh", "sech": "cosh", "csch": "sinh"}


def formula(value: object) -> str:
    """The text of a single value. Raises TypeError if it is none."""
    if isinstance(value, (str, os.PathLike)):
        return os.fsdecode(value)
    sympy = sys.modules.get("sympy")
    if sympy is not None and isinstance(value, sympy.Basic):
        return _from_sympy(value, sympy)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return formula(value.item())
    if isinstance(value, (bool, np.bool_)):
        return "true" if value else "false"
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):
        return repr(float(value))
    if callable(value):
        raise TypeError("only the reaction of a single equation can be a function. Write this as an expression.")
    raise TypeError(f"expected a text, a real number or a SymPy expression, found {type(value).__name__}.")


def _from_sympy(node: Any, sympy: Any) -> str:
    """Each operand gets parentheses, so that no rule of precedence matters."""
    def operands(separator: str) -> str:
        return separator.join(f"({_from_sympy(own, sympy)})" for own in node.args)

    if node.is_Symbol:
        return str(node.name)
    if node is sympy.true or node is sympy.false:
        return "1" if node else "0"
    if node.is_Atom:
        if not node.is_real:
            raise TypeError(f"{node} is no real number.")
        return str(int(node)) if node.is_Integer else repr(float(node))
    for kind, symbol in ((sympy.Add, " + "), (sympy.Mul, "*"), (sympy.Pow, "^"), (sympy.And, " && "),
                         (sympy.Or, " || ")):
        if isinstance(node, kind):
            return operands(symbol)
    if node.is_Relational:
        return operands(f" {node.rel_op} ")
    if isinstance(node, sympy.Not):
        return operands("") + " == 0"
    if isinstance(node, sympy.Piecewise):
        if node.args[-1].cond is not sympy.true:
            raise TypeError(f"{node} needs a last piece whose condition is True.")
        text = _from_sympy(node.args[-1].expr, sympy)
        for value, condition in reversed(node.args[:-1]):
            text = f"if({_from_sympy(condition, sympy)}, {_from_sympy(value, sympy)}, {text})"
        return text

    name = type(node).__name__
    arguments = [_from_sympy(own, sympy) for own in node.args]
    if isinstance(node, sympy.Heaviside):
        at_zero = arguments[1] if len(arguments) > 1 else "0.5"
        return f"if(({arguments[0]}) == 0, {at_zero}, ({arguments[0]}) > 0)"
    if name in _RECIPROCALS:
        return f"1/{_RECIPROCALS[name]}({arguments[0]})"
    if isinstance(node, sympy.core.function.AppliedUndef):
        # Such as a table, or dx() of a species.
        return f"{name}({', '.join(arguments)})"
    if name == "ceiling":
        return f"ceil({arguments[0]})"
    if name.lower() in _FUNCTIONS:
        return f"{name.lower()}({', '.join(arguments)})"
    raise TypeError(f"fixfem's expressions have no form of SymPy's {name}.")
