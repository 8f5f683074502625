"""A controller in a file, read to fit its plant."""

import warnings

from bddsynth.errors import ModelWarning
from bddsynth.formats.files import format_of, load
from bddsynth.formats.text import FilePath
from bddsynth.model.netlist import Netlist


def read_controller(path: FilePath, plant: Netlist) -> Netlist:
    """A port that the plant also has is a reset exactly if it is one there, whatever its name."""
    if format_of(path) != "Verilog":
        return load(path)
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        guessed = load(path)
    ports = {*guessed.inputs, *guessed.controls, *(reset.name for reset in guessed.resets)}
    resets = [
        *(reset for reset in plant.resets if reset.name in ports),
        *(reset for reset in guessed.resets if reset.name not in plant.signals),
    ]
    return load(path, reset=[f"{name}={active:d}" for name, _, active in resets] or "none")
