"""Fewer gates for a controller, by ABC's rewriting. The result is verified like any other."""

import logging
import subprocess
import tempfile
from collections.abc import Collection
from pathlib import Path

from bddsynth.errors import InputError
from bddsynth.formats.aiger import reader, writer
from bddsynth.formats.yosys.program import abc
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import Netlist, cone

_FEWEST = 20  # gates. Fewer do not repay starting ABC
# By the most gates that each is quick for. None has a time limit, so the result always repeats.
_SCRIPTS = {3000: "dc2; resub -K 8 -N 2; dc2; resub -K 10 -N 2 -z; dc2", 12_000: "dc2"}

_log = logging.getLogger(__name__)


def rewritten(logic: Netlist, but: Collection[str] = ()) -> Netlist:
    """The same function. The outputs named in `but` keep their gates; without ABC, all do."""
    outputs = {name: lit for name, lit in logic.outputs.items() if name not in but}
    roots = [*outputs.values(), *(latch.next for latch in logic.latches)]
    nodes = cone(logic.gates, roots)
    leaves = [2 * node for node in nodes if not logic.gates[node]]
    gates = len(nodes) - len(leaves)
    script = next((script for most, script in _SCRIPTS.items() if gates <= most), None)
    if gates < _FEWEST or script is None:
        return logic
    # Only numbers go to ABC, never the user's names.
    inputs = {f"i{number}": lit for number, lit in enumerate(leaves)}
    ends = {f"o{number}": lit for number, lit in enumerate(roots)}
    smaller = _through_abc(Netlist("logic", logic.gates, inputs, {}, (), ends), script)
    if smaller is None:
        return logic
    builder, ends = Builder(logic), dict(smaller.outputs)
    wires = dict(zip(smaller.inputs.values(), leaves, strict=True))
    values = list(map(builder.copy(smaller.gates, wires, ends.values()), ends.values()))
    builder.outputs |= zip(outputs, values, strict=False)
    for latch, value in zip(logic.latches, values[len(outputs) :], strict=True):
        builder.set_next(latch.lit, value)
    result = rewire.swept(builder.finish())
    _log.info("ABC took %d nodes to %d", len(logic.gates), len(result.gates))
    return min(logic, result, key=lambda netlist: len(netlist.gates))


def _through_abc(circuit: Netlist, script: str) -> Netlist | None:
    if (program := abc()) is None:
        return None
    try:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "in.aig").write_bytes(writer.dumps(circuit, binary=True))
            subprocess.run(
                [program, "-s", "-q", f"read in.aig; {script}; write_aiger out.aig"],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                check=True,
            )
            return reader.read(Path(folder, "out.aig"))
    except (OSError, subprocess.CalledProcessError, InputError) as error:
        _log.info("ABC failed, so the controller stays as it is: %s", error)
        return None
