"""A derivation's steps as spreadsheet formulas over the cells that hold their inputs."""

import ast
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from threemeter.analysis.step import Step
from threemeter.report import symbols

_FUNCTIONS = {
    "log10": "LOG10({})",
    "sqrt": "SQRT({})",
    "max": "MAX({})",
    "min": "MIN({})",
    "round_half_down": "(-INT(0.5-{}))",
}
_SIGNS: Mapping[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}


class ValueCell(NamedTuple):
    """`rule` is that of the finding which the value belongs to; empty for an input or a power."""

    transmitter: str
    rule: str
    symbol: str
    value: float
    address: str


def formula_of(step: Step, rule: str, cells: Sequence[ValueCell]) -> str | None:
    """None for a figure from a rule's table. `cells` are those before it, of its transmitter."""
    if step.formula is None:
        shared = [cell for cell in cells if not cell.rule]
        return _link(symbols.sources(step.symbol, rule, step), step.value, rule, shared)
    links = {
        name: _link(symbols.sources(name, rule, step), value, rule, cells) or f"({value!r})"
        for name, value in step.inputs.items()
    }
    return _written(ast.parse(step.formula, mode="eval").body, links.__getitem__)


def _link(
    sources: Sequence[str], value: float, rule: str, cells: Sequence[ValueCell]
) -> str | None:
    """The latest cells that have the right letters, and give exactly this value."""
    for source in sources:
        tree = ast.parse(source, mode="eval").body
        for chosen in _choices(tree, [cell for cell in cells if cell.rule in ("", rule)]):
            if math.isclose(_value(tree, chosen), value, rel_tol=1e-9, abs_tol=1e-12):
                return _written(tree, {cell.symbol: cell.address for cell in chosen}.__getitem__)
    return None


def _choices(tree: ast.expr, cells: Sequence[ValueCell]) -> Iterator[tuple[ValueCell, ...]]:
    names = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)} - _FUNCTIONS.keys()
    return product(*([cell for cell in reversed(cells) if cell.symbol == name] for name in names))


def _value(tree: ast.expr, cells: Sequence[ValueCell]) -> float:
    match tree:
        case ast.Constant(int() as number):
            return number
        case ast.Name(name):
            return next(cell.value for cell in cells if cell.symbol == name)
        case ast.BinOp(left, ast.Div(), right):
            return _value(left, cells) / _value(right, cells)
        case ast.Call(ast.Name("max"), arguments):
            return max(_value(argument, cells) for argument in arguments)
    raise ValueError(f"{ast.unparse(tree)} is no source of a value")


def _written(tree: ast.expr, link: Callable[[str], str]) -> str:
    match tree:
        case ast.Constant(int() | float() as number):
            return repr(number)
        case ast.Name(name):
            return "PI()" if name == "pi" else link(name)
        case ast.UnaryOp(ast.USub(), operand):
            return f"(-{_written(operand, link)})"
        case ast.BinOp(left, ast.Pow(), right):
            return f"POWER({_written(left, link)},{_written(right, link)})"
        case ast.BinOp(left, operator, right):
            return f"({_written(left, link)}{_SIGNS[type(operator)]}{_written(right, link)})"
        case ast.Call(ast.Name(name), arguments):
            written = [_written(argument, link) for argument in arguments]
            if name == "round_half_up":
                return f"ROUND({written[0]},{written[1] if written[1:] else 0})"
            return _FUNCTIONS[name].format(",".join(written))
    raise ValueError(f"{ast.unparse(tree)} has no spreadsheet formula")
