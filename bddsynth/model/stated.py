"""Parts of a problem print as they were written."""

import inspect
import reprlib
from collections.abc import Mapping
from typing import Any, Self

from bddsynth.errors import InputError
from bddsynth.model.circuit.function import function_of


class _Short(reprlib.Repr):
    def repr_instance(self, x: Any, level: int) -> str:
        # pyeda prints a shared subterm once for each way to it, and dd prints only an address.
        return super().repr_instance(function_of(x) or x, level)


_SHORT = _Short()
_SHORT.maxstring = _SHORT.maxother = 80


class Stated:
    """An object whose `repr` is the call that made it, such as `Upsets(2, protect='q')`."""

    _arguments: str

    def __new__(cls, *arguments: object, **keywords: object) -> Self:
        made = super().__new__(cls)
        if arguments or keywords:  # unpickling gives none
            try:
                inspect.signature(made.__init__).bind(*arguments, **keywords)  # type: ignore[misc]
            except TypeError as error:
                raise InputError(f"{cls.__name__}: {error}") from None
        named = (f"{name}={_SHORT.repr(value)}" for name, value in keywords.items())
        made._arguments = ", ".join([*map(_SHORT.repr, arguments), *named])
        return made

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._arguments})"


def mapping(given: object, what: str) -> Mapping[Any, Any]:
    """An argument that should map `what`, such as "names to numbers"."""
    if not isinstance(given, Mapping):
        raise InputError(f"expected a mapping from {what}, not {_SHORT.repr(given)}")
    return given
