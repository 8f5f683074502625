"""Prove a guarded circuit against its table, and measure what flips do to it.

Both read only the netlist, and share nothing with the decoder or the minimiser.
"""

from collections import defaultdict
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from bddsynth.engines.bdd.library import Bdd, Manager, Var
from bddsynth.engines.bdd.reachability.image import Image
from bddsynth.engines.bdd.reachability.machine import Machine
from bddsynth.engines.bdd.upsets.legal import pose_circuit
from bddsynth.engines.bdd.upsets.repeated import RepeatedUpsets
from bddsynth.engines.bdd.upsets.verdicts import Flips
from bddsynth.errors import InternalError
from bddsynth.model.machines.table import Row, Table
from bddsynth.model.netlist import Netlist
from bddsynth.model.numbers import Figure, figure
from bddsynth.model.question import faults


class Shares(NamedTuple):
    """Of all pairs of a legal state and a flip-flop."""

    corrected: Fraction
    detected: Fraction
    silent: Fraction


class Proof:
    def __init__(self, table: Table, netlist: Netlist) -> None:
        self._table, self._words, self._game = table, netlist.states, pose_circuit(netlist)
        inputs = [netlist.inputs[name] for name in table.inputs]
        leaves = [*netlist.flip_flops.values(), *(inputs[at] for at in table.input_order)]
        # With the state above the inputs, BDDs are no larger than the table, and sifting a
        # one-hot register would take minutes for nothing.
        with Manager.never_reordering():
            self._machine = machine = Machine(self._game.netlist, leaves=leaves)
        self._manager, self._next = machine.manager, machine.next
        self._inputs = machine.encoding.vars(inputs)
        ports = [netlist.outputs[name] for name in ("error", *table.outputs)]
        self._error, *self._outputs = machine.encoding.functions(ports)
        self._at = {state: self._manager.cube(self._values(state)) for state in table.states}
        self._used = self._manager.any(self._at.values())
        self._beside = {bit: self._used.exists([bit]) - self._used for bit in self._next}
        # `prove` shows that every step ends in a state's code, so one upset leads no farther.
        self._keep_to(self._manager.any([self._used, *self._beside.values()]))

    def prove(self, safe: str, detect_only: bool = False) -> None:
        _require(self._machine.encoding.initial == self._at[self._table.reset], "start at reset")
        _require(self._obeys_rows(), "obey every row of the table")
        used, beside = self._used, self._beside
        _require(self._machine.moves.post(used) <= used, "keep to the codes of its states")
        once = twice = self._manager.false
        for words in beside.values():
            twice |= once & words
            once |= words
        if detect_only:
            twice = once
            alarmed = (self._flip(used, bit) <= self._error for bit in self._next)
            _require(all(alarmed), "raise its error on every flip")
        _require(self._error == ~(used | once - twice), "raise its error just where it should")
        for bit, words in beside.items():
            correctable = words - twice
            _require(self._ignoring(bit, correctable) == correctable, "correct flips")
        there = self._values(safe)
        for bit, value in there.items():
            _require(self._error <= (self._next[bit] if value else ~self._next[bit]), "fail safe")
        for output in self._outputs:
            _require(not self._error & (output ^ output.given(there)), "give safe outputs")

    def shares(self) -> Shares:
        machine, legal = self._machine, self._machine.legal
        alarmed = self._error.forall(self._inputs)
        corrected = detected = 0
        for bit in self._next:
            landed = self._flip(legal, bit)
            detected += machine.count(landed & alarmed)
            corrected += machine.count(self._ignoring(bit, landed - alarmed))
        total = machine.count(legal) * len(self._next)
        counts = corrected, detected, total - corrected - detected
        return Shares(*(Fraction(count, total) for count in counts))

    def recovery_and_radius(self) -> tuple[int | None, Figure]:
        """As `check` finds them."""
        game, machine = self._game, self._machine
        assert isinstance(game.fault, faults.Flips)
        single = Flips(machine, game.netlist.flip_flops).recovery
        cycles = None if None in single.cycles else max(n or 0 for n in single.cycles)
        radius = RepeatedUpsets(machine, single.illegal, game.fault, game.distance).radius()
        assert radius is not None  # Hamming distances are finite
        return cycles, figure(radius)

    def is_complete(self) -> bool:
        """Whether the table gives every state a successor on every input."""
        return self._manager.any(self._entering.values()) == self._used

    @cached_property
    def _applies(self) -> dict[Row, Bdd]:
        def applies(row: Row) -> Bdd:
            values = zip(self._inputs, row.inputs, strict=True)
            inputs = self._manager.cube({var: bit == "1" for var, bit in values if bit != "-"})
            return inputs & (self._used if row.state is None else self._at[row.state])

        return {row: applies(row) for row in self._table.rows}

    @cached_property
    def _entering(self) -> dict[int, Bdd]:
        """The steps that the table sends to each code."""
        ways: dict[int, list[Bdd]] = defaultdict(list)
        for row, applies in self._applies.items():
            if row.next is not None:
                ways[self._words[row.next]].append(applies)
        return {word: self._manager.any(steps) for word, steps in ways.items()}

    def _obeys_rows(self) -> bool:
        union, entering = self._manager.any, self._entering
        for place, output in enumerate(self._outputs):
            for bit, value in (("0", ~output), ("1", output)):
                rows = (steps for row, steps in self._applies.items() if row.outputs[place] == bit)
                if not union(rows) <= value:
                    return False
        given = union(entering.values())
        return all(
            given & after == union(steps for word, steps in entering.items() if word >> place & 1)
            for place, after in enumerate(self._next.values())
        )

    def _ignoring(self, bit: Var, words: Bdd) -> Bdd:
        """Those `words` in which `bit` matters to no output and no next value, on any input."""
        if not words:
            return words
        flipped = self._flip(words, bit)
        signals = [self._error, *self._outputs, *self._next.values()]
        differ = (signal & words ^ self._flip(signal & flipped, bit) for signal in signals)
        return words - self._manager.any(each.exists(self._inputs) for each in differ)

    def _keep_to(self, words: Bdd) -> None:
        """Drop the moves from all other words, which in a sparse code are most of the work."""
        machine, manager = self._machine, self._manager
        primed, steps = machine.moves.primed, words
        for bit, after in reversed([*self._next.items()]):
            steps &= ~manager.var(primed[bit]) ^ after & words
        machine.moves = Image(manager, primed, [steps.exists(self._inputs)])

    def _flip(self, function: Bdd, bit: Var) -> Bdd:
        low, high = function.given({bit: False}), function.given({bit: True})
        return self._manager.var(bit).ite(low, high)

    def _values(self, state: str) -> dict[Var, bool]:
        return {bit: bool(self._words[state] >> place & 1) for place, bit in enumerate(self._next)}


def _require(holds: bool, duty: str) -> None:
    if not holds:
        raise InternalError(f"the encoded machine does not {duty}")
