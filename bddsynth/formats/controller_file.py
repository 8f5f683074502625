"""A controller in a file, read to fit its plant."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import replace

from bddsynth.errors import ModelWarning
from bddsynth.formats.aiger import writer as aiger_writer
from bddsynth.formats.files import format_of, load
from bddsynth.formats.spelling import respell
from bddsynth.formats.text import FilePath
from bddsynth.formats.verilog import identifiers as verilog_names
from bddsynth.model.netlist import Lit, Netlist


def read_controller(path: FilePath, plant: Netlist) -> Netlist:
    if format_of(path) == "Verilog":
        return _with_names_of(plant, _with_resets_of(plant, path), verilog_names.UNFIT)
    return _with_names_of(plant, _with_resets_of(plant, path), aiger_writer.UNFIT)


def _with_resets_of(plant: Netlist, path: FilePath) -> Netlist:
    """A port that the plant also has is a reset exactly if it is one there, whatever its name."""
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        guessed = load(path)
    ports = {*guessed.inputs, *guessed.controls, *(reset.name for reset in guessed.resets)}
    resets = [
        *(reset for reset in plant.resets if reset.name in ports),
        *(reset for reset in guessed.resets if reset.name not in plant.signals),
    ]
    return load(path, reset=[f"{name}={active:d}" for name, _, active in resets] or "none")


def _with_names_of(plant: Netlist, controller: Netlist, unfit: re.Pattern[str]) -> Netlist:
    """Give back to ports the names that the file's format could not hold."""
    meant = {spelt: name for name, spelt in respell(plant.signals, unfit).items()}

    def renamed(ports: Mapping[str, Lit]) -> dict[str, Lit]:
        return {meant.get(name, name): lit for name, lit in ports.items()}

    return replace(
        controller,
        inputs=renamed(controller.inputs),
        controls=renamed(controller.controls),
        outputs=renamed(controller.outputs),
    )
