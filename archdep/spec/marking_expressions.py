"""Expressions over the places of a net. Python's parser reads the syntax; only the nodes named here have a meaning."""

import ast
import operator
import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

from archdep.errors import suggest
from archdep.quantities import MAX_EXPRESSION_LENGTH, PARAMETER_NAME, QuantityError
from archdep.spec.document import Text
from archdep.spec.parameters import Parameters

Marking = tuple[int, ...]
Function = Callable[[Marking], Any]

_MAX_DEPTH = 50
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Not: operator.not_,
    ast.USub: operator.neg,
}
_SPELLINGS = {"&&": " and ", "&": " and ", "||": " or ", "|": " or ", "!": " not ", "=": "=="}
_WORDS = {"and": "and", "or": "or", "not": "not", "min": "min", "max": "max", "true": "1", "false": "0"}


def compile_expression(text: Text, places: Sequence[str], parameters: Parameters) -> Function:
    def word(found: re.Match[str]) -> str:
        token = found[0]
        if token in places:
            return f"p{places.index(token)}"
        if token.startswith("$"):
            return f"({float(parameters.quantity(Text(token, text.position)).value)!r})"
        if token.casefold() not in _WORDS and token not in _SPELLINGS:
            raise QuantityError("unknown-name", f"'{token}' is no place", suggest(token, places, "name a place"))
        return _SPELLINGS.get(token) or _WORDS[token.casefold()]

    malformed = QuantityError(
        "bad-value", f"cannot read '{text[:80]}'", "use places, numbers, + - * /, comparisons, and, or, not, min, max"
    )
    if len(text) > MAX_EXPRESSION_LENGTH:
        raise QuantityError("limit", f"the value is over {MAX_EXPRESSION_LENGTH} characters long", "shorten it")
    source = re.sub(rf"(?<![\w.])\$?{PARAMETER_NAME}|&&?|\|\|?|!(?!=)|(?<![=!<>])=(?!=)", word, " ".join(text.split()))

    def compiled(node: ast.expr, depth: int) -> Function:
        def each(*nodes: ast.expr) -> list[Function]:
            return [compiled(inner, depth + 1) for inner in nodes]

        if depth > _MAX_DEPTH:
            raise malformed
        match node:
            case ast.Constant(value=int() | float() as value) if abs(value) < 1e100:
                return lambda marking: value
            case ast.Name(id=name) if re.fullmatch(r"p\d+", name):
                return operator.itemgetter(int(name[1:]))
            case ast.BinOp() | ast.UnaryOp() if type(node.op) in _OPERATORS:
                operands = each(node.left, node.right) if isinstance(node, ast.BinOp) else each(node.operand)
                return lambda marking: _OPERATORS[type(node.op)](*(operand(marking) for operand in operands))
            case ast.BoolOp():
                operands = each(*node.values)
                return lambda marking: (all if isinstance(node.op, ast.And) else any)(o(marking) for o in operands)
            case ast.Compare() if all(type(op) in _OPERATORS for op in node.ops):
                tests = list(zip(node.ops, pairwise(each(node.left, *node.comparators)), strict=True))
                return lambda marking: all(_OPERATORS[type(op)](a(marking), b(marking)) for op, (a, b) in tests)
            case ast.Call(func=ast.Name(id="min" | "max" as name), args=[_, *_], keywords=[]):
                operands = each(*node.args)
                return lambda marking: (min if name == "min" else max)(operand(marking) for operand in operands)
        raise malformed

    try:
        if "#" in source:  # Python would take the rest for a comment.
            raise malformed
        return compiled(ast.parse(source.strip(), mode="eval").body, 0)
    except (SyntaxError, RecursionError, MemoryError, ValueError) as error:
        raise (error if isinstance(error, QuantityError) else malformed) from None
