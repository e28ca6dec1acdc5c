"""A step's Python formula as mathematical notation that any format can set."""

import ast
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from threemeter.figures import figure

Kind = Literal[
    "number", "variable", "word", "operator", "comma", "times", "slash",
    "brackets", "root", "fraction", "power", "index",
]  # fmt: skip


@dataclass(frozen=True)
class Node:
    """A piece of text, or a structure of one or two formulas."""

    kind: Kind
    text: str = ""
    parts: tuple["Formula", ...] = ()


Formula = tuple[Node, ...]

ROUNDING = (
    "round↑ and round↓ go to the nearest whole number, or to the decimals given; "
    "the arrow shows which way a tie goes."
)
_FUNCTIONS = {"round_half_up": "round↑", "round_half_down": "round↓", "log10": "log"}
_SIGNS: dict[type, str] = {ast.Add: "+", ast.Sub: "−"}


def symbol(name: str) -> Formula:
    """`P_th` is P with the index th. A name of several letters stands upright."""
    if name == "pi":
        return (Node("variable", "π"),)
    base, _, index = name.partition("_")
    letters = (Node("variable" if len(base) == 1 else "word", base),)
    return (Node("index", parts=(letters, (Node("word", index),))),) if index else letters


def typeset(formula: str, inputs: Mapping[str, Formula] | None = None) -> Formula:
    """With `inputs`, each stands in place of its name."""
    return _convert(ast.parse(formula, mode="eval").body, inputs or {})


def _convert(tree: ast.expr, inputs: Mapping[str, Formula]) -> Formula:
    match tree:
        case ast.Constant(int() | float() as value):
            return numeral(figure(value, 12))
        case ast.Name(name):
            return inputs.get(name) or symbol(name)
        case ast.UnaryOp(ast.USub(), operand):
            return (Node("operator", "−"), *_factor(_convert(operand, inputs)))
        case ast.BinOp(left, operator, right):
            return _binary(_convert(left, inputs), operator, _convert(right, inputs))
        case ast.Call(ast.Name(name), arguments):
            return _call(name, [_convert(argument, inputs) for argument in arguments])
    raise ValueError(f"{ast.unparse(tree)} cannot be typeset")


def numeral(text: str) -> Formula:
    if text.startswith("-"):
        return (Node("operator", "−"), *numeral(text[1:]))
    mantissa, _, exponent = text.partition("e")
    if not exponent:
        return (Node("number", text),)
    power = Node("power", parts=(numeral("10"), numeral(str(int(exponent)))))
    return (Node("number", mantissa), Node("times", "×"), power)


def _binary(left: Formula, operator: ast.operator, right: Formula) -> Formula:
    if isinstance(operator, ast.Div):
        return (Node("fraction", parts=(left, right)),)
    if isinstance(operator, ast.Pow):
        bare = len(left) == 1 and left[0].kind not in ("fraction", "power", "root")
        if [node.kind for node in right] == ["fraction"]:  # stacked, it would be too small to read
            above, below = right[0].parts
            right = (*_operand(above), Node("slash", "/"), *_operand(below))
        return (Node("power", parts=(left if bare else _bracketed(left), right)),)
    if isinstance(operator, ast.Mult):
        return (*_factor(left), Node("times", "×"), *_factor(right))
    return (*left, Node("operator", _SIGNS[type(operator)]), *_factor(right))


def _call(name: str, arguments: list[Formula]) -> Formula:
    if name == "sqrt":
        return (Node("root", parts=(arguments[0],)),)
    listed = arguments[0]
    for argument in arguments[1:]:
        listed += (Node("comma", ","), *argument)
    word = Node("word", _FUNCTIONS.get(name, name))
    if name == "log10":
        word = Node("index", parts=((word,), numeral("10")))
    return (word, *_bracketed(listed))


def _bracketed(formula: Formula) -> Formula:
    return (Node("brackets", parts=(formula,)),)


def _factor(formula: Formula) -> Formula:
    """Brackets around a sum or a negative number."""
    return _bracketed(formula) if any(node.kind == "operator" for node in formula) else formula


def _operand(formula: Formula) -> Formula:
    """Brackets around all that would read wrongly beside a slash or a caret."""
    compound = any(node.kind in ("operator", "times", "slash", "fraction") for node in formula)
    return _bracketed(formula) if compound else formula


def plain(formula: Formula) -> str:
    """The formula on one line of text."""
    return "".join(
        node.text if position == 0 and node.kind == "operator" else _plain(node)
        for position, node in enumerate(formula)
    )


def _plain(node: Node) -> str:
    match node.kind:
        case "operator" | "times" | "slash":
            return f" {node.text} "
        case "comma":
            return ", "
        case "brackets":
            return f"({plain(node.parts[0])})"
        case "root":
            return f"√({plain(node.parts[0])})"
        case "fraction":
            return " / ".join(plain(_operand(part)) for part in node.parts)
        case "power":
            return "^".join(plain(_operand(part)) for part in node.parts)
        case "index":
            base, index = map(plain, node.parts)
            return f"{base}{index}" if base == "log" else f"{base}_{index}"
    return node.text
