"""A controller in a file, read to fit its plant."""

import warnings
from collections.abc import Mapping
from dataclasses import replace

from bddsynth.errors import InputError, ModelWarning
from bddsynth.formats import clocks
from bddsynth.formats.aiger import writer as aiger_writer
from bddsynth.formats.files import format_of, load
from bddsynth.formats.spelling import respell
from bddsynth.formats.text import FilePath
from bddsynth.formats.verilog.identifiers import UNFIT
from bddsynth.formats.verilog.joining import joined
from bddsynth.model.circuit.clocking import as_wired, has_one_edge
from bddsynth.model.netlist import Lit, Netlist


def read_controller(path: FilePath, plant: Netlist) -> Netlist:
    """The controller, with each port bit named after the plant's signal that it is wired to."""
    if format_of(path) == "HOA":
        from bddsynth.formats.hoa.reader import read_machine

        return read_machine(path, plant.controls)
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        controller = load(path)
    if format_of(path) != "KISS2" and not controller.is_hdl:
        controller = load(path, reset=_resets_beside(plant, controller))
    try:
        return wired_to(plant, controller)
    except InputError as error:
        raise InputError(error.cause, path) from None


def wired_to(plant: Netlist, controller: Netlist) -> Netlist:
    """Join the ports of a loaded `controller` to the plant's signals, as a simulator would."""
    if not (controller.origin or controller.ports):  # made in Python, or wired already
        return controller
    if controller.is_hdl:
        with warnings.catch_warnings(action="ignore", category=ModelWarning):
            resets = _resets_beside(plant, controller)
            tied = [",".join(clock.ports) for clock in controller.clocks if clock.tied]
            try:
                controller = clocks.model(as_wired(controller), resets, tie_clocks=tied)
            except InputError as error:
                cause = f"the controller cannot share the plant's resets: its {error.cause}"
                raise InputError(cause) from None
        _require_same_clock(plant, controller)
    if controller.ports:
        wiring = joined(controller.ports, respell(plant.signals, UNFIT), plant.ascending)
    else:
        spelt = respell(plant.signals, aiger_writer.UNFIT)
        wiring = {spelling: name for name, spelling in spelt.items()}
    return _renamed(controller, wiring)


def _resets_beside(plant: Netlist, controller: Netlist) -> list[str]:
    """A port that the plant also has is a reset exactly if it is one there, whatever its name."""
    ports = {*controller.inputs, *controller.controls, *(it.name for it in controller.resets)}
    resets = [
        *(reset for reset in plant.resets if reset.name in ports),
        *(reset for reset in controller.resets if reset.name not in plant.signals),
    ]
    return [f"{name}={active:d}" for name, _, active in resets]


def _require_same_clock(plant: Netlist, controller: Netlist) -> None:
    if not controller.latches:
        return
    if not has_one_edge(plant) or not has_one_edge(controller):
        raise InputError("a controller with memory and its plant must share one clock and one edge")
    if plant.clock and controller.clock and plant.clock.rising != controller.clock.rising:
        raise InputError("the controller and the plant act on different edges of the clock")
    own = plant.clock.ports if plant.clock else ()
    for port in controller.clock.ports if controller.clock else ():
        if port in plant.signals and port not in own:
            raise InputError(
                f"the controller is clocked by '{port}', which is a signal of the plant and not "
                "its clock; clock both alike, and use that signal as an enable"
            )


def _renamed(controller: Netlist, meant: Mapping[str, str]) -> Netlist:
    def renamed(ports: Mapping[str, Lit]) -> dict[str, Lit]:
        return {meant.get(name, name): lit for name, lit in ports.items()}

    return replace(
        controller,
        inputs=renamed(controller.inputs),
        controls=renamed(controller.controls),
        outputs=renamed(controller.outputs),
        schematic=controller.schematic and _renamed(controller.schematic, meant),
        ports=(),
        origin={},
    )
