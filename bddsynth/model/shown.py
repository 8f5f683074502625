"""How a result shows itself. `report` registers the views, so results need not import it."""

import os
from functools import singledispatch
from importlib import import_module
from typing import TypeVar

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")


def load_views() -> None:
    """A result that was unpickled in a fresh process may be all that is there of bddsynth."""
    import_module("bddsynth.report.results")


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
        load_views()
        return as_html(self)


class Curve(Shown, list[_Value]):
    """Points that can be plotted."""

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the plot (.svg)."""
        load_views()
        write(self, path)


class Layers(Shown, dict[_Key, _Value]):
    """How many states lie at each distance."""

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the chart (.svg)."""
        load_views()
        write(self, path)
