"""A formula of x, and which of its names are parameters. Planning reads this, so it stays light."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stokesgmls._face import InvalidInput, shown
from stokesgmls._face.inputs import Formula

# Unless a bracket follows, which makes it a function.
_NAME = re.compile(r"(?<![\w.])[^\W\d²³][^\W²³]*+(?:\.\w+)*+(?!\s*\()")
_RESERVED = ("pi", "π", "e", "if", "else", "and", "or", "not")
_MOST_PARAMETERS = 20


class Model:
    """`column` is another name for x. `starts` has the starting values that were given."""

    def __init__(
        self, text: str, column: str, starts: Mapping[str, float | None], origin: str = ""
    ) -> None:
        self._arguments = [name for name in dict.fromkeys(("x", column)) if name not in starts]
        names = list(dict.fromkeys(_NAME.findall(text)))
        others = {*self._arguments, *_RESERVED} - starts.keys()
        self.parameters = [name for name in names if name not in others]
        self.starts = [starts.get(name) for name in self.parameters]
        self.formula = Formula(text, (*self._arguments, *self.parameters), origin)
        if fault := self._fault(starts):
            place = f"{origin}: " if origin else ""
            raise InvalidInput(f"{place}the formula {shown(text)} {fault}")
        self.remarks = []
        if "e" not in self.parameters and re.search(r"(?<![\w.])e\b(?!\s*(\^|\*\*))", text):
            self.remarks.append("e is read as 2.718…; give it a starting value to have it fitted")

    def _fault(self, starts: Mapping[str, float | None]) -> str | None:
        if not self.formula.uses(*self._arguments):
            return f"does not use {' or '.join(self._arguments) or 'x'}"
        if unused := [name for name in starts if name not in self.parameters]:
            return f"has no parameter '{unused[0]}'; it has {', '.join(self.parameters) or 'none'}"
        if not self.parameters:
            return "has no parameter to fit"
        if len(self.parameters) > _MOST_PARAMETERS:
            return f"has {len(self.parameters)} parameters, beyond the limit of {_MOST_PARAMETERS}"
        return None

    def __call__(self, x: ArrayLike, values: Sequence[float] | NDArray[np.float64]) -> np.ndarray:
        """Not finite where the formula has no value."""
        named = dict(zip(self.parameters, values, strict=True))
        return self.formula.unchecked(**dict.fromkeys(self._arguments, x), **named)
