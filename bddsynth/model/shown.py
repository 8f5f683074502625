"""How a result shows itself. `report` registers the views, so results need not import it."""

import os
from functools import singledispatch
from typing import TypeVar

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")


@singledispatch
def as_text(result: object) -> str:
    return repr(result)


@singledispatch
def as_html(result: object) -> str | None:
    return None


@singledispatch
def write(result: object, path: str | os.PathLike[str]) -> None:
    raise NotImplementedError(type(result))


class Shown:
    """A result that a notebook shows as a table or a picture."""

    def _repr_html_(self) -> str | None:
        return as_html(self)


class Curve(Shown, list[_Value]):
    """Points that can be plotted."""

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the plot (.svg)."""
        write(self, path)


class Layers(Shown, dict[_Key, _Value]):
    """How many states lie at each distance."""
