"""The record that a task leaves on its plant, where every report and writer finds it."""

import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import replace

from bddsynth.formats.text import digests
from bddsynth.model.netlist import Netlist
from bddsynth.model.provenance import INVOCATION, Invocation, Provenance, plain
from bddsynth.model.question.disturbances import Disturbance, Upsets
from bddsynth.model.question.problem import Plant, as_netlist
from bddsynth.runtime import progress

# These change no result.
_LEFT_OUT = (
    "plant",
    "design",
    "machine",
    "jobs",
    "executor",
    "patch",
    "proof",
    "wrapper",
    "testbench",
)
_FILES = ("stimulus", "waive", "machine")


def traced(
    plant: Plant,
    task: Callable[..., object],
    arguments: Mapping[str, object],
    fault_model: str | None = None,
) -> Netlist:
    """The plant with its `provenance`. A task begins with `traced(plant, task, locals())`."""
    netlist = as_netlist(plant, relation=True)
    return replace(netlist, provenance=record(task, arguments, fault_model, netlist.provenance))


def record(
    task: Callable[..., object],
    arguments: Mapping[str, object],
    fault_model: str | None = None,
    loaded: Provenance | None = None,
) -> Provenance:
    """By default, the fault model is what the arguments `disturbance` and `spacing` say."""
    loaded = loaded or Provenance()
    given = {
        name: arguments[name]
        for name, parameter in inspect.signature(task).parameters.items()
        if name in arguments
        and name not in _LEFT_OUT
        and not _is_default(arguments[name], parameter.default)
    }
    parts = [loaded, *(it.provenance for it in given.values() if isinstance(it, Netlist))]
    parts += (own for it in given.values() if (own := getattr(it, "_provenance", None)))
    paths = [arguments.get(name) for name in _FILES]
    options = dict(loaded.options)
    if loaded.command not in (None, "load"):  # the design is the result of another task
        options = {"design": {"command": loaded.command, "options": options}}
    options |= {name: plain(value) for name, value in given.items()}
    command, options, inputs = INVOCATION.get(Invocation(task.__name__, options))
    read = {path: digest for part in parts for path, digest in part.files.items()}
    named = [*inputs, *(os.fspath(it) for it in paths if isinstance(it, str | os.PathLike))]
    found = Provenance(
        {name: version for part in parts for name, version in part.versions.items()},
        command,
        options,
        fault_model or _in_words(arguments.get("disturbance"), arguments.get("spacing")),
        read | digests(path for path in dict.fromkeys(named) if path not in read),
    )
    if INVOCATION.get(None):  # so that it outlives a limit
        progress.proved(provenance=found)
    return found


def _is_default(value: object, default: object) -> bool:
    """Words and BDDs have an `==` of their own."""
    is_plain = isinstance(value, int | float | str) or (isinstance(value, tuple) and not value)
    return value is default or (is_plain and value == default)


def _in_words(disturbance: object, spacing: object) -> str:
    words = (disturbance if isinstance(disturbance, Disturbance) else Upsets())._in_words()
    return words + f"; disturbed steps are at least {spacing} apart" * (spacing is not None)
