"""Formulas that users write, evaluated on arrays. They are parsed as data and never run as code."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stokesgmls._case.expression import MAX_MAGNITUDE, Program, evaluate, parse
from stokesgmls._errors import InvalidInput
from stokesgmls._input.text import shown

_BLOCK = 2**14


class Formula:
    """`origin` is the file, line and key; every message about the formula begins with it."""

    def __init__(
        self, source: str | float, variables: Iterable[str] = ("x", "y", "t"), origin: str = ""
    ) -> None:
        self.text = source.strip() if isinstance(source, str) else repr(float(source))
        self.variables = tuple(variables)
        self.origin = origin
        try:
            self.program: Program = (
                parse(self.text, self.variables) if isinstance(source, str) else (float(source),)
            )
        except ValueError as error:
            raise self._error(f"cannot be read: {error}") from None
        self._inspect()
        if self.constant is not None and not abs(self.constant) <= MAX_MAGNITUDE:
            raise self._out_of_range(self.constant, "")

    def _inspect(self) -> None:
        self._used = frozenset(item for item in self.program if isinstance(item, str))
        self._hash = hash(self.program)
        self.constant = None if self._used else float(evaluate(self.program, {})) + 0.0

    def part(self, program: Program) -> "Formula":
        """A formula made from this one, whose messages are about this one."""
        part = Formula.__new__(Formula)
        part.__dict__ = self.__dict__ | {"program": program}
        part._inspect()
        return part

    @property
    def is_zero(self) -> bool:
        return self.constant == 0

    def uses(self, *variables: str) -> bool:
        """Whether it uses any of them."""
        return not self._used.isdisjoint(variables)

    def __call__(self, /, **arguments: ArrayLike) -> NDArray[np.float64]:
        """A new array with the shape to which the arguments broadcast."""
        values = {name: np.asarray(value, dtype=float) for name, value in arguments.items()}
        result = self.unchecked(**values)
        in_range = np.abs(result) <= MAX_MAGNITUDE
        if not in_range.all():
            first = int(np.argmin(in_range))
            point = ", ".join(
                f"{name} = {np.broadcast_to(value, result.shape).flat[first]:.10g}"
                for name, value in values.items()
                if name in self.variables
            )
            raise self._out_of_range(result.flat[first], f" at {point}")
        return result

    def unchecked(self, /, **arguments: ArrayLike) -> NDArray[np.float64]:
        """The same, but values that are not finite, or too large, are returned as they are."""
        values = {name: np.asarray(value, dtype=float) for name, value in arguments.items()}
        result = np.empty(np.broadcast_shapes(*(value.shape for value in values.values())))
        flat = {
            name: np.broadcast_to(values[name], result.shape).reshape(-1) for name in self._used
        }
        # In blocks, so that the terms of a long formula stay in the cache and take little memory.
        for start in range(0, result.size, _BLOCK):
            block = slice(start, start + _BLOCK)
            part = {name: value[block] for name, value in flat.items()}
            result.reshape(-1)[block] = evaluate(self.program, part) + 0.0
        return result

    def _error(self, cause: str) -> InvalidInput:
        place = f"{self.origin}: " if self.origin else ""
        return InvalidInput(f"{place}the formula {shown(self.text)} {cause}")

    def _out_of_range(self, value: float, where: str) -> InvalidInput:
        if np.isfinite(value):
            return self._error(f"is {value:g}{where}, beyond the limit of {MAX_MAGNITUDE:g}")
        return self._error(f"is not finite{where}: it gives {value}")

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self.text, self.variables, self.origin)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and self.program == other.program

    def __hash__(self) -> int:
        return self._hash

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"
