"""Parts of a problem print as they were written."""

import reprlib
from typing import Self

_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 80


class Stated:
    """An object whose `repr` is the call that made it, such as `Upsets(2, protect='q')`."""

    _arguments: str

    def __new__(cls, *arguments: object, **keywords: object) -> Self:
        made = super().__new__(cls)
        named = (f"{name}={_SHORT.repr(value)}" for name, value in keywords.items())
        made._arguments = ", ".join([*map(_SHORT.repr, arguments), *named])
        return made

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._arguments})"
