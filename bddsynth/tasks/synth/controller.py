"""Controllers as users hold them."""

import os
from collections.abc import Mapping

from bddsynth.errors import InputError
from bddsynth.formats.files import save
from bddsynth.model import names
from bddsynth.model.circuit import rewire
from bddsynth.model.netlist import Netlist
from bddsynth.model.question.loop import clocked_like, close_netlist


class Controller:
    """Logic that reads a plant's flip-flops and inputs, and drives its controls."""

    def __init__(self, plant: Netlist, logic: Netlist, copies: int) -> None:
        self._plant, self._logic, self._copies = plant, logic, copies
        self.reset()

    def __repr__(self) -> str:
        return f"<Controller for {self._plant.name}: {self.gates} gates, {self.memory_bits} bits>"

    @property
    def memory_bits(self) -> int:
        """The bits of memory, before replication."""
        return len(self._logic.latches)

    @property
    def gates(self) -> int:
        """The size of the logic in two-input AND gates, before replication."""
        return sum(gate is not None for gate in self._logic.gates)

    def reset(self) -> None:
        """Put the memory that `step` keeps back in its initial state."""
        self._memory = {latch.lit: bool(latch.init) for latch in self._logic.latches}

    def step(self, values: Mapping[str, int]) -> dict[str, int]:
        """Run one cycle, from the plant's flip-flops and inputs (by word or bit) to controls."""
        logic, plant = self._logic, self._plant
        given = names.to_bits(values, plant.signals, plant.ascending)
        roots = [*logic.outputs.values(), *(latch.next for latch in logic.latches)]
        read = logic.influence(roots)
        for name, lit in logic.inputs.items():
            if lit in read and name not in given:
                raise InputError(f"the controller needs a value for '{name}'")
        sensed = {lit: given.get(name, False) for name, lit in logic.inputs.items()}
        results = logic.evaluate(sensed | self._memory, roots)
        self._memory = dict(zip(self._memory, results[len(logic.outputs) :], strict=True))
        return names.to_words(dict(zip(logic.outputs, results, strict=False)), plant.ascending)

    def netlist(self, *, closed_loop: bool = False, replicate: bool = True) -> Netlist:
        """The controller as a circuit; with `closed_loop`, together with its plant.

        Its memory is replicated with voted feedback: 2k + 1 copies against k upsets a step.
        Turn `replicate` off only if those flip-flops are protected in some other way.
        """
        logic = clocked_like(self._plant, self._logic)
        if replicate and self._copies > 1:
            logic = rewire.replicate(logic, logic.flip_flops, self._copies)
        return close_netlist(self._plant, logic) if closed_loop else logic

    def write(
        self, path: str | os.PathLike[str], *, closed_loop: bool = False, replicate: bool = True
    ) -> None:
        """Write `netlist` as Verilog or AIGER, as the extension says."""
        save(self.netlist(closed_loop=closed_loop, replicate=replicate), path)
