"""Formulas whose results a workbook does not hold, as when a script wrote it. Plain sums are worked out here."""

import ast
import html
import math
import operator
import re
from collections.abc import Callable, Iterator
from contextlib import suppress

NO_RESULT = "<formula with no stored result>"  # stands in the cell, so that only a column in use is refused
NO_RESULT_CURE = "Open the workbook in a spreadsheet program and save it, or type the value."
MOST_STEPS = 500_000  # cells looked up for one sheet
LONGEST_FORMULA = 500

_FORMULA = re.compile(r"<(?:\w+:)?f(?:\s[^>]*)?(?<!/)>([^<]*)|<(?:\w+:)?f[\s/]")
_CELL = re.compile(r"<((?:\w+:)?)c(\s[^>]*)(?<!/)>(.*?)</\1c>", re.DOTALL)
_VALUE = re.compile(r"<(?:\w+:)?v>([^<]+)")
_NAME = re.compile(r"([A-Z]{1,3})(\d+)")
_SIGNS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, Callable[[list[float]], float]] = {"SUM": math.fsum, "MIN": min, "MAX": max}


def with_results(xml: str, *, never_calculated: bool) -> tuple[str, list[str]] | None:
    """The sheet with a number or `NO_RESULT` for each such formula, and the cells worked out. None if there is none.

    In a workbook that was `never_calculated`, a result of 0 only holds the place.
    """
    if not _FORMULA.search(xml):
        return None
    sheet = _Sheet(xml, never_calculated)
    worked = []

    def filled(cell: re.Match[str]) -> str:
        space, name = cell[1], _attribute(cell[2], "r")
        if name not in sheet.formulas:
            return cell[0]
        with suppress(ValueError, SyntaxError, KeyError, ArithmeticError, RecursionError):
            number = sheet.number(name)
            worked.append(name)
            return f'<{space}c r="{name}"><{space}v>{number!r}</{space}v></{space}c>'
        text = f"<{space}is><{space}t>{html.escape(NO_RESULT)}</{space}t></{space}is>"
        return f'<{space}c r="{name}" t="inlineStr">{text}</{space}c>'

    return (_CELL.sub(filled, xml), worked) if sheet.formulas else None


class _Sheet:
    def __init__(self, xml: str, never_calculated: bool) -> None:
        self.formulas: dict[str, str] = {}
        self._stored: dict[str, str | float] = {}  # "" for a cell that holds no number
        self._steps = 0
        for _, attributes, inside in map(re.Match.groups, _CELL.finditer(xml)):
            name, kind = _attribute(attributes, "r"), _attribute(attributes, "t")
            value = found[1] if (found := _VALUE.search(inside)) else ""
            lacking = value in ("", "0") if never_calculated else not value and kind != "str"
            if lacking and name and (formula := _FORMULA.search(inside)):
                self.formulas[name] = html.unescape(formula[1] or "")
            else:
                self._stored[name] = value if kind in ("", "n") else ""

    def number(self, name: str) -> float:
        """Raises for text, for an empty cell, and for anything beyond arithmetic on this sheet."""
        self._step()
        if name not in self._stored:
            text = self.formulas[name].replace("$", "").lstrip("= ").upper()
            if len(text) > LONGEST_FORMULA or not re.fullmatch(r"[A-Z\d.+\-*/(),: ]+", text):
                raise ValueError(text)
            self._stored[name] = ""  # so that a formula which refers to itself fails
            self._stored[name] = self._value(ast.parse(text.replace(":", "_"), mode="eval").body)
        return float(self._stored[name])

    def _value(self, node: ast.expr) -> float:
        match node:
            case ast.Constant(value=int() | float() as number):
                return float(number)
            case ast.Name(id=name):
                return self.number(name)
            case ast.UnaryOp(op=sign, operand=operand):
                return _SIGNS[type(sign)](self._value(operand))
            case ast.BinOp(left=left, op=sign, right=right):
                return _SIGNS[type(sign)](self._value(left), self._value(right))
            case ast.Call(func=ast.Name(id=name), args=parts):
                return _FUNCTIONS[name]([number for part in parts for number in self._numbers(part)])
        raise ValueError(node)

    def _numbers(self, node: ast.expr) -> Iterator[float]:
        """Of one argument, which may be a range in one column."""
        ends = _NAME.findall(node.id) if isinstance(node, ast.Name) else []
        if len(ends) != 2 or ends[0][0] != ends[1][0]:
            yield self._value(node)
            return
        first, last = sorted(int(row) for _, row in ends)
        for row in range(first, last + 1):
            self._step()
            if (name := f"{ends[0][0]}{row}") in self.formulas or self._stored.get(name):
                yield self.number(name)

    def _step(self) -> None:
        self._steps += 1
        if self._steps > MOST_STEPS:
            raise OverflowError


def _attribute(attributes: str, name: str) -> str:
    return attributes.partition(f' {name}="')[2].partition('"')[0]
