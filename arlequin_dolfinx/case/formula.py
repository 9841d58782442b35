"""Parse and check the formulas of a case. They are never compiled or run as code."""

import ast
import warnings

# Each name with its number of arguments.
FUNCTIONS = {
    **dict.fromkeys(("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"), 1),
    **dict.fromkeys(("exp", "log", "log10", "sqrt", "abs", "sign", "floor", "ceil"), 1),
    **dict.fromkeys(("atan2", "hypot", "min", "max"), 2),
    "where": 3,
}
# Each operator with the NumPy function that does its work.
OPERATORS: dict[type[ast.AST], str] = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.FloorDiv: "floor_divide",
    ast.Mod: "mod",
    ast.Pow: "power",
    ast.UAdd: "positive",
    ast.USub: "negative",
    ast.Not: "logical_not",
    ast.And: "logical_and",
    ast.Or: "logical_or",
    ast.Lt: "less",
    ast.LtE: "less_equal",
    ast.Gt: "greater",
    ast.GtE: "greater_equal",
    ast.Eq: "equal",
    ast.NotEq: "not_equal",
}
_MAX_CHARACTERS = 10_000
_MAX_DEPTH = 100


def parse(text: str, variables: tuple[str, ...]) -> ast.expr:
    """Return the syntax tree of a formula, or raise a ValueError if it is not arithmetic."""
    if len(text) > _MAX_CHARACTERS:
        raise ValueError(f"a formula has at most {_MAX_CHARACTERS} characters")
    try:
        if "#" in text:  # Python would drop the rest as a comment
            raise SyntaxError
        with warnings.catch_warnings(action="error"):
            tree = ast.parse(" ".join(text.lower().split()), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ValueError(f"{text[:80]!r} is not arithmetic") from None
    _check(tree, variables, 0)
    return tree


def _check(node: ast.expr, variables: tuple[str, ...], depth: int) -> None:
    if depth > _MAX_DEPTH:
        raise ValueError(f"a formula has at most {_MAX_DEPTH} levels of operations")
    operands: list[ast.expr]
    match node:
        case ast.Constant(value=int() | float() as value) if abs(value) < 1e308:
            operands = []
        case ast.Name(id=name):
            if name not in variables:
                raise ValueError(f"{name} is not defined; the names are {', '.join(variables)}")
            operands = []
        case ast.UnaryOp(op=op) if type(op) in OPERATORS:
            operands = [node.operand]
        case ast.BinOp(op=op) if type(op) in OPERATORS:
            operands = [node.left, node.right]
        case ast.BoolOp():
            operands = node.values
        case ast.Compare(ops=ops) if all(type(op) in OPERATORS for op in ops):
            operands = [node.left, *node.comparators]
        case ast.Call(func=ast.Name(id=name), keywords=[]) if name in FUNCTIONS:
            if len(node.args) != FUNCTIONS[name]:
                raise ValueError(f"{name} takes {FUNCTIONS[name]} argument(s)")
            operands = node.args
        case _:
            raise ValueError(
                "this is not arithmetic: a formula has numbers, + - * / // % ** (the power), "
                f"comparisons, and, or, not, and the functions {', '.join(FUNCTIONS)}"
            )
    for operand in operands:
        _check(operand, variables, depth + 1)
