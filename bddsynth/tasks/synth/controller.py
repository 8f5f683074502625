"""Controllers as users hold them."""

import os
from collections.abc import Mapping
from typing import overload

from bddsynth.errors import InputError
from bddsynth.formats import diagrams, files
from bddsynth.formats.output import write_atomically
from bddsynth.formats.text import FilePath, as_path
from bddsynth.model import names
from bddsynth.model.circuit import rewire
from bddsynth.model.machines.strategy import Listing, StrategyTable
from bddsynth.model.machines.vocabulary import Value, Vocabulary
from bddsynth.model.netlist import Netlist
from bddsynth.model.shown import Shown
from bddsynth.tasks.hardware.controllers import fitted


def is_diagram(path: FilePath) -> bool:
    return as_path(path).suffix.lower() in diagrams.SUFFIXES


def check_name(path: FilePath, closed_loop: bool = False) -> None:
    """Fail now if a controller cannot be written to a file of this name."""
    try:
        if closed_loop or not is_diagram(path):
            files.check_writable(path)
    except InputError as error:
        others = "" if closed_loop else "; a small controller also takes .hoa or .dot"
        raise InputError(error.cause + others, path) from None


class Controller(Shown):
    """Logic that reads a plant's flip-flops and inputs, and drives its controls."""

    def __init__(self, plant: Netlist, logic: Netlist, copies: int) -> None:
        self._plant, self._logic, self._copies = plant, logic, copies
        self._claim = ""  # what has been proved of it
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

    @overload
    def step(self, values: Mapping[str, int]) -> dict[str, int]: ...
    @overload
    def step(self, values: Mapping[str, Value]) -> Mapping[str, Value]: ...
    @overload
    def step(self, values: str) -> Value | Mapping[str, Value]: ...

    def step(self, values: Mapping[str, Value] | str) -> Value | Mapping[str, Value]:
        """Run one cycle, from the plant's flip-flops and inputs (by word or bit) to controls.

        Give a state by its name, and an action comes back by its name: `step("q0")` is "a".
        """
        plant, terms = self._plant, Vocabulary(self._plant)
        if isinstance(values, str):
            if terms.state is None:
                raise InputError(f"'{plant.name}' has no named states; give each register's value")
            chosen = self.step({terms.state: values})
            return chosen["action"] if plant.actions else chosen
        if not isinstance(values, Mapping):
            raise InputError(f"expected a state's name or a value for each word, not {values!r}")
        words = {  # `to_bits` checks text, so only a Word needs a search through the signals
            word if isinstance(word, str) else names.of(word, plant.signals, "signal"): value
            for word, value in values.items()
        }
        given = terms.to_bits(words, plant.signals)
        controls = self._advance(given)
        numbers = terms.to_numbers(controls)
        if not any(isinstance(value, str) for value in words.values()):
            return numbers
        spoken = terms.to_words(given | controls)
        return {word: spoken[word] for word in numbers}

    def table(self) -> StrategyTable:
        """The whole strategy, if it has at most 4,096 rows, as a dict that prints as a table.

        It maps the state (with any memory and inputs) to the controls (with the next memory).
        """
        return self._listing().table()

    def _reads(self) -> list[str]:
        logic = self._logic
        read = logic.influence(logic.outputs.values())
        return list(
            dict.fromkeys(names.split(n)[0] for n, lit in logic.inputs.items() if lit in read)
        )

    def _listing(self) -> Listing:
        return Listing(rewire.running(self._plant), self._logic)

    def _advance(self, given: Mapping[str, bool]) -> dict[str, bool]:
        logic = self._logic
        roots = [*logic.outputs.values(), *(latch.next for latch in logic.latches)]
        read = logic.influence(roots)
        for name, lit in logic.inputs.items():
            if lit in read and name not in given:
                raise InputError(f"the controller needs a value for '{name}'")
        sensed = {lit: given.get(name, False) for name, lit in logic.inputs.items()}
        results = logic.evaluate(sensed | self._memory, roots)
        self._memory = dict(zip(self._memory, results[len(logic.outputs) :], strict=True))
        return dict(zip(logic.outputs, results, strict=False))

    def netlist(self, *, closed_loop: bool = False, replicate: bool = True) -> Netlist:
        """The controller as a circuit; with `closed_loop`, together with its plant.

        Its memory is replicated with voted feedback: 2k + 1 copies against k upsets a step.
        Turn `replicate` off only if those flip-flops are protected in some other way.
        """
        if closed_loop:
            rewire.require_hardware(self._plant)
        return fitted(self._plant, self._logic, self._copies if replicate else 1, closed_loop)

    def write(
        self, path: str | os.PathLike[str], *, closed_loop: bool = False, replicate: bool = True
    ) -> None:
        """Write `netlist` as Verilog or AIGER, as the extension says. A small controller can also
        be written as a Mealy machine, in HOA or in DOT, with no copies."""
        content = self._rendered(path, closed_loop=closed_loop, replicate=replicate)
        write_atomically(path, content, self._plant.provenance)

    def _rendered(
        self,
        path: str | os.PathLike[str],
        *,
        closed_loop: bool = False,
        replicate: bool = True,
    ) -> str | bytes:
        check_name(path, closed_loop)
        if is_diagram(path):
            from bddsynth.tasks.hardware.diagrams import drawn

            return drawn(rewire.running(self.netlist(replicate=False)), path, self._header(False))
        netlist = self.netlist(closed_loop=closed_loop, replicate=replicate)
        from bddsynth.tasks.hardware.readback import proved  # it is slow to import

        return proved(netlist, path, self._header(replicate), plant=self._plant)

    def _wrapped(self, path: str | os.PathLike[str], replicate: bool) -> str:
        from bddsynth.tasks.hardware import wrappers

        both = wrappers.controlled(self._plant, self.netlist(replicate=replicate))
        return wrappers.proved(both, path, self._header(replicate))

    def _header(self, replicate: bool) -> str:
        condition = "\nThis holds only if the controller's own flip-flops are never upset."
        return self._claim + condition * bool(self._claim and self.memory_bits and not replicate)
