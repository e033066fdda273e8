"""The grammar of formulas. A formula becomes a list of NumPy operations in postfix order."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from stokesgmls._input.text import plain, shown, suggestion

MAX_LENGTH = 10_000
MAX_NESTING = 50
MAX_MAGNITUDE = 1e100


class Operation(NamedTuple):
    function: Callable[..., Any]
    arity: int


Program = tuple[float | str | Operation, ...]  # constants, variables and operations


@dataclass(frozen=True)
class Special:
    """A function of scipy.special, which is slow to import and rarely needed."""

    name: str

    def __call__(self, value: Any) -> Any:
        import scipy.special

        return getattr(scipy.special, self.name)(value)


@dataclass(frozen=True)
class Comparison:
    """A chain such as a < b <= c."""

    tests: tuple[Callable[..., Any], ...]

    def __call__(self, *terms: Any) -> Any:
        return math.prod(test(*terms[k : k + 2]) for k, test in enumerate(self.tests))


def step(value: Any, at_zero: Any = 0.5) -> Any:
    return np.heaviside(value, at_zero)


def if_else(yes: Any, test: Any, no: Any) -> Any:
    return np.where(test, yes, no)


_OF_ONE = (
    "sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh arccosh arctanh exp expm1 log log2 "
    "log10 log1p sqrt cbrt abs sign floor ceil round radians degrees"
)
FUNCTIONS = {name: Operation(getattr(np, name), 1) for name in _OF_ONE.split()} | {
    "ln": Operation(np.log, 1),
    "erf": Operation(Special("erf"), 1),
    "erfc": Operation(Special("erfc"), 1),
    "step": Operation(step, 1),
    "heaviside": Operation(step, 1),
    "arctan2": Operation(np.arctan2, 2),
    "hypot": Operation(np.hypot, 2),
    "pow": Operation(np.power, 2),
    "mod": Operation(np.mod, 2),
    "min": Operation(np.minimum, 2),
    "max": Operation(np.maximum, 2),
    "minimum": Operation(np.minimum, 2),
    "maximum": Operation(np.maximum, 2),
    "clip": Operation(np.clip, 3),
    "where": Operation(np.where, 3),
}
FUNCTIONS |= {"a" + name[3:]: value for name, value in FUNCTIONS.items() if name[:3] == "arc"}
CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}

_OR: dict[str, Any] = {"or": np.logical_or, "|": np.logical_or}
_AND: dict[str, Any] = {"and": np.logical_and, "&": np.logical_and}
_COMPARISONS: dict[str, Any] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
_SUMS: dict[str, Any] = {"+": np.add, "-": np.subtract}
_PRODUCTS: dict[str, Any] = {"*": np.multiply, "/": np.divide, "%": np.mod}
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_NAME = re.compile(r"[^\W\d]\w*(?:\.\w+)*")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{_NAME.pattern}|\*\*|[<>=!]=|\S")
_TYPOGRAPHY = str.maketrans({"–": "-", "×": "*", "·": "*", "²": "^2", "³": "^3"})


@lru_cache(maxsize=4096)
def parse(text: str, variables: tuple[str, ...]) -> Program:
    """Raises ValueError with the cause, worded for the formula's author."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"it is longer than the limit of {MAX_LENGTH:,} characters")
    parser = _Parser(_TOKEN.findall(plain(text).translate(_TYPOGRAPHY)), variables)
    parser.expression()
    parser.expect("")
    return tuple(parser.program)


def evaluate(program: Program, values: dict[str, Any]) -> Any:
    stack: list[Any] = []
    with np.errstate(all="ignore"):
        for item in program:
            if isinstance(item, Operation):
                result = np.asarray(item.function(*stack[-item.arity :]), dtype=float)
                stack[-item.arity :] = [result]
            else:
                stack.append(values[item] if isinstance(item, str) else item)
    return stack[0]


class _Parser:
    """Recursive descent with Python's precedence, where ^ is ** and & and | are words."""

    def __init__(self, tokens: list[str], variables: tuple[str, ...]) -> None:
        self.waiting = ["", *reversed(tokens)]
        self.variables = variables
        self.program: list[float | str | Operation] = []
        self.nesting = 0

    @property
    def next(self) -> str:
        return self.waiting[-1]

    def accept(self, *tokens: str) -> bool:
        return self.next in tokens and bool(self.waiting.pop())

    def expect(self, token: str) -> None:
        if self.next == token:
            self.waiting.pop()
        elif not self.next:
            raise ValueError(f"'{token}' is missing at the end")
        elif self.next == "(" or self.next[0].isalnum():
            raise ValueError(f"an operator such as * is missing before {shown(self.next)}")
        elif self.next == ",":
            raise ValueError("',' is unexpected; in a formula, write decimals with a point")
        else:
            raise ValueError(f"{shown(self.next)} is unexpected")

    def nested(self, rule: Callable[[], None]) -> None:
        self.nesting += 1
        if self.nesting > MAX_NESTING:
            raise ValueError(f"it is nested deeper than the limit of {MAX_NESTING} levels")
        rule()
        self.nesting -= 1

    def chain(self, operators: dict[str, Any], operand: Callable[[], None]) -> None:
        operand()
        while self.next in operators:
            function = operators[self.waiting.pop()]
            operand()
            self.program.append(Operation(function, 2))

    def expression(self) -> None:
        self.chain(_OR, self.conjunction)
        if self.accept("if"):
            self.chain(_OR, self.conjunction)
            self.expect("else")
            self.nested(self.expression)
            self.program.append(Operation(if_else, 3))

    def conjunction(self) -> None:
        self.chain(_AND, self.comparison)

    def comparison(self) -> None:
        if self.accept("not"):
            self.nested(self.comparison)
            self.program.append(Operation(np.logical_not, 1))
            return
        tests = []
        self.chain(_SUMS, self.product)
        while self.next in _COMPARISONS:
            tests.append(_COMPARISONS[self.waiting.pop()])
            self.chain(_SUMS, self.product)
        if tests:
            self.program.append(Operation(Comparison(tuple(tests)), len(tests) + 1))

    def product(self) -> None:
        self.chain(_PRODUCTS, self.signed)

    def signed(self) -> None:
        if self.accept("-"):
            self.nested(self.signed)
            self.program.append(Operation(np.negative, 1))
        elif self.accept("+"):
            self.nested(self.signed)
        else:
            self.atom()
            if self.accept("**", "^"):
                self.nested(self.signed)
                self.program.append(Operation(np.power, 2))

    def atom(self) -> None:
        if not self.next:
            raise ValueError("a value is missing at the end")
        token = self.waiting.pop()
        if token == "(":
            self.nested(self.expression)
            self.expect(")")
        elif _NUMBER.fullmatch(token):
            if float(token) > MAX_MAGNITUDE:
                raise ValueError(f"{shown(token)} is larger than the limit of {MAX_MAGNITUDE:g}")
            self.program.append(float(token))
        elif token in self.variables:
            self.program.append(token)
        elif token in CONSTANTS:
            self.program.append(CONSTANTS[token])
        elif token in FUNCTIONS:
            self.call(token)
        elif not _NAME.fullmatch(token):
            raise ValueError(f"{shown(token)} is unexpected")
        elif self.next == "(":
            raise ValueError(f"unknown function {shown(token)}; {suggestion(token, FUNCTIONS)}")
        else:
            known = ", ".join([*self.variables, "pi", "e"])
            raise ValueError(f"unknown name {shown(token)}; here a formula may use {known}")

    def call(self, name: str) -> None:
        if not self.accept("("):
            raise ValueError(f"{name} needs brackets, as in {name}(...)")
        count = 0
        while count == 0 or self.accept(","):
            self.nested(self.expression)
            count += 1
        self.expect(")")
        function, arity = operation = FUNCTIONS[name]
        if function in (np.minimum, np.maximum) and count > 1:
            self.program += [operation] * (count - 1)
        elif count == arity or (function is step and count == 2):
            self.program.append(Operation(function, count))
        else:
            raise ValueError(f"{name} takes {arity} argument{'s' * (arity > 1)}, not {count}")
