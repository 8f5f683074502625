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

# Gates. Fewer do not repay starting ABC, and more take it longer than all else.
_FEWEST, _MOST = 20, 30_000
# No command has a time limit of its own, so the result is the same in every run.
_SCRIPT = "read in.aig; dc2; resub -K 8 -N 2; dc2; resub -K 10 -N 2 -z; dc2; write_aiger out.aig"

_log = logging.getLogger(__name__)


def rewritten(logic: Netlist, but: Collection[str] = ()) -> Netlist:
    """The same circuit, but for the gates of the outputs not named. Without ABC, `logic` itself."""
    outputs = {name: lit for name, lit in logic.outputs.items() if name not in but}
    roots = [*outputs.values(), *(latch.next for latch in logic.latches)]
    nodes = cone(logic.gates, roots)
    leaves = [2 * node for node in nodes if not logic.gates[node]]
    if not _FEWEST <= len(nodes) - len(leaves) <= _MOST:
        return logic
    # Only numbers go to ABC, never the user's names.
    inputs = {f"i{number}": lit for number, lit in enumerate(leaves)}
    ends = {f"o{number}": lit for number, lit in enumerate(roots)}
    if (smaller := _through_abc(Netlist("logic", logic.gates, inputs, {}, (), ends))) is None:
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


def _through_abc(circuit: Netlist) -> Netlist | None:
    if (program := abc()) is None:
        return None
    try:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "in.aig").write_bytes(writer.dumps(circuit, binary=True))
            subprocess.run(
                [program, "-s", "-q", _SCRIPT],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                check=True,
            )
            return reader.read(Path(folder, "out.aig"))
    except (OSError, subprocess.CalledProcessError, InputError) as error:
        _log.info("ABC failed, so the controller stays as it is: %s", error)
        return None
