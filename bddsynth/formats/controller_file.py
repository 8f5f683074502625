"""A controller in a file, read to fit its plant."""

import warnings
from collections.abc import Mapping
from dataclasses import replace

from bddsynth.errors import InputError, ModelWarning
from bddsynth.formats.aiger import writer as aiger_writer
from bddsynth.formats.files import format_of, load
from bddsynth.formats.spelling import respell
from bddsynth.formats.text import FilePath
from bddsynth.formats.verilog.identifiers import UNFIT
from bddsynth.formats.verilog.joining import joined
from bddsynth.model.circuit.clocking import has_one_edge
from bddsynth.model.netlist import Lit, Netlist


def read_controller(path: FilePath, plant: Netlist) -> Netlist:
    """The controller, with each port bit named after the plant's signal that it is wired to."""
    if format_of(path) == "HOA":
        from bddsynth.formats.hoa.reader import read_machine

        return read_machine(path, plant.controls)
    controller = _with_resets_of(plant, path)
    if not controller.ports:
        spelt = respell(plant.signals, aiger_writer.UNFIT)
        return _renamed(controller, {spelling: name for name, spelling in spelt.items()})
    try:
        _require_same_clock(plant, controller)
        return wired_to(plant, controller)
    except InputError as error:
        raise InputError(error.cause, path) from None


def wired_to(plant: Netlist, controller: Netlist) -> Netlist:
    """Join the declared ports of `controller` to the plant's signals, as a simulator would."""
    wiring = joined(controller.ports, respell(plant.signals, UNFIT), plant.ascending)
    return replace(_renamed(controller, wiring), ports=(), schematic=None)


def _with_resets_of(plant: Netlist, path: FilePath) -> Netlist:
    """A port that the plant also has is a reset exactly if it is one there, whatever its name."""
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        guessed = load(path)
    if format_of(path) in ("KISS2", "HOA"):
        return guessed
    ports = {*guessed.inputs, *guessed.controls, *(reset.name for reset in guessed.resets)}
    resets = [
        *(reset for reset in plant.resets if reset.name in ports),
        *(reset for reset in guessed.resets if reset.name not in plant.signals),
    ]
    return load(path, reset=[f"{name}={active:d}" for name, _, active in resets] or "none")


def _require_same_clock(plant: Netlist, controller: Netlist) -> None:
    if not controller.latches:
        return
    if not has_one_edge(plant) or not has_one_edge(controller):
        raise InputError("a controller with memory and its plant must share one clock and one edge")
    if plant.clock and controller.clock and plant.clock.rising != controller.clock.rising:
        raise InputError("the controller and the plant act on different edges of the clock")


def _renamed(controller: Netlist, meant: Mapping[str, str]) -> Netlist:
    def renamed(ports: Mapping[str, Lit]) -> dict[str, Lit]:
        return {meant.get(name, name): lit for name, lit in ports.items()}

    return replace(
        controller,
        inputs=renamed(controller.inputs),
        controls=renamed(controller.controls),
        outputs=renamed(controller.outputs),
    )
