"""Formulas taken apart and put together. Programs are walked with a stack: sums may be long."""

from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from stokesgmls._case.expression import Operation, Program
from stokesgmls._case.formula import Formula

SPACE: tuple[str, ...] = ("x", "y", "theta", "angle", "r", "angle1", "angle2", "radius1", "radius2")
SPACE += ("z", "phi", "axis_x", "axis_y", "axis_z")
ZERO = Formula(0.0)

_MOST_TERMS = 64
_NEGATIVE, _ADD = Operation(np.negative, 1), Operation(np.add, 2)
_BILINEAR = (np.add, np.subtract, np.negative, np.multiply)


def apply(function: Callable[..., Any], *operands: Program | float) -> Program:
    programs = (item if isinstance(item, tuple) else (float(item),) for item in operands)
    return (*(item for program in programs for item in program), Operation(function, len(operands)))


def substitute(program: Program, values: Mapping[str, Program]) -> Program:
    parts = (values.get(item, (item,)) if isinstance(item, str) else (item,) for item in program)
    return tuple(item for part in parts for item in part)


def total(terms: Iterable[Formula]) -> Formula:
    """The sum of terms of one formula."""
    first, *others = list(terms) or [ZERO]
    added = (item for term in others for item in (*term.program, _ADD))
    return first.part((*first.program, *added)) if others else first


@lru_cache(maxsize=1024)
def _terms(program: Program) -> tuple[Program, ...]:
    stack: list[tuple[int, list[Program]]] = []  # where each operand starts, and its terms
    for end, item in enumerate(program, start=1):
        if not isinstance(item, Operation):
            stack.append((end - 1, [(item,)]))
            continue
        operands = stack[-item.arity :]
        (start, left), (middle, right) = operands[0], operands[-1]
        first, second = program[start:middle], program[middle : end - 1]
        if item.function is np.negative:
            terms = [(*term, item) for term in left]
        elif item.function in (np.add, np.subtract) and len(left) + len(right) <= _MOST_TERMS:
            terms = left + [(*term, *[_NEGATIVE] * (item.function is not np.add)) for term in right]
        elif item.function in (np.multiply, np.divide) and not _varies(second):
            terms = [(*term, *second, item) for term in left]
        elif item.function is np.multiply and not _varies(first):
            terms = [(*first, *term, item) for term in right]
        else:
            terms = [program[start:end]]
        stack[-item.arity :] = [(start, terms)]
    return tuple(stack[0][1])


def _varies(program: Program) -> bool:
    return any(item in SPACE for item in program if isinstance(item, str))


def terms_of(formula: Formula) -> list[Formula]:
    """What it adds up, with factors that are uniform in space multiplied out."""
    terms = (formula.part(program) for program in _terms(formula.program))
    return [term for term in terms if not term.is_zero]


def signals_of(formula: Formula) -> tuple[list[Formula], bool]:
    """Its largest parts that depend on time alone, and whether time also enters a function or a
    switch together with the place, as in a travelling wave."""
    program, travels = formula.program, False
    stack: list[tuple[int, int, bool, bool]] = []  # start, end, uses time, uses the place
    spans: list[tuple[int, int]] = []
    for end, item in enumerate(program, start=1):
        if not isinstance(item, Operation):
            stack.append((end - 1, end, item == "t", item in SPACE))
            continue
        operands = stack[-item.arity :]
        in_time, in_space = (any(operand[k] for operand in operands) for k in (2, 3))
        if in_time and in_space:
            spans += [(a, b) for a, b, timed, placed in operands if timed and not placed]
            travels |= item.function not in _BILINEAR
        stack[-item.arity :] = [(operands[0][0], end, in_time, in_space)]
    if stack[0][2:] == (True, False):
        spans.append((0, len(program)))
    return [formula.part(program[start:end]) for start, end in spans], travels
