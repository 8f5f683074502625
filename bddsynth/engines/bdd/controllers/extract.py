"""From a strategy to a netlist."""

import itertools
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property

from bddsynth.engines.bdd.controllers.determinize import determinize
from bddsynth.engines.bdd.encoding.space import Space
from bddsynth.engines.bdd.games.arena import Arenas
from bddsynth.engines.bdd.games.strategy import Strategy
from bddsynth.engines.bdd.library import Bdd, Var
from bddsynth.engines.bdd.reachability.image import equations
from bddsynth.model import names
from bddsynth.model.circuit import arithmetic
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.circuit.rewire import swept
from bddsynth.model.netlist import FALSE, Latch, Lit, Netlist, dependents, leaves_of
from bddsynth.model.question import faults
from bddsynth.runtime import progress

_MOST_FLIPS_FOR_A_CODE = 3


def extract(
    space: Space,
    arenas: Arenas,
    strategy: Strategy,
    settled: Mapping[Lit, Lit] | None = None,
    unread: Collection[Var] = (),
) -> Netlist:
    """A controller from the plant's flip-flops and inputs to its controls.

    `settled` gives some controls logic of the game's netlist in place of a choice. No
    disturbance is looked for in the flip-flops `unread`. The copy of a monitor that has no start
    value has none either.
    """
    progress.doing("building the controller")
    return _Extraction(space, arenas, strategy, unread).netlist(settled or {})


def _parity_checks(latches: Sequence[Latch], flips: int) -> list[list[Latch]]:
    """A code that detects so many flips: no column is a sum of fewer than `flips` others."""
    sums: list[set[int]] = [{0} for _ in range(flips)]  # of at most 0, 1, … columns
    columns = []
    for _ in latches:
        columns.append(column := next(n for n in itertools.count(1) if n not in sums[-1]))
        for size in reversed(range(1, flips)):
            sums[size] |= {total ^ column for total in sums[size - 1]}
    return [
        [latch for latch, column in zip(latches, columns, strict=True) if column >> row & 1]
        for row in range(max(columns, default=0).bit_length())
    ]


class _Extraction:
    def __init__(
        self, space: Space, arenas: Arenas, strategy: Strategy, unread: Collection[Var]
    ) -> None:
        self._space, self._arenas, self._strategy, self._unread = space, arenas, strategy, unread
        game = space.game
        self._builder = builder = Builder(f"{game.netlist.name}_controller")
        self._taken = set(game.netlist.signals)
        sensed = {latch.name: latch.lit for latch in game.plant}
        sensed |= {} if game.moore and not self._has_memory else game.netlist.inputs
        sensed = {name: lit for name, lit in sensed.items() if name not in game.netlist.outcomes}
        self._wires = {lit: builder.input(name) for name, lit in sensed.items()}
        monitors = [latch for latch in game.monitors if latch.lit in space.encoding.var]
        self._timer = game.timer.bits if game.timer else ()
        self._copies: dict[Lit, Lit] = {}
        for name in ("tracker", "timer"):
            group = [f for f in monitors if (f.lit in self._timer) == (name == "timer")]
            bits = self._register(name, [latch.init for latch in group])
            self._copies |= zip((latch.lit for latch in group), bits, strict=True)
        self._wires |= self._copies

    @property
    def _has_memory(self) -> bool:
        return len(self._strategy) > 1 or bool(self._space.game.monitors)

    def netlist(self, settled: Mapping[Lit, Lit]) -> Netlist:
        space, builder, phases = self._space, self._builder, list(self._strategy)
        watches = self._timer or any(phase.fallback is not None for phase in phases)
        watches = watches and not space.disturbance.absent
        watched = self._watched() if watches else []
        impossible, remembered = self._impossible() if watches else (FALSE, {})
        start = 0
        if impossible or any(latch.init is None for group in watched for latch in group):
            # The first state cannot be foreseen, so the first step watches for nothing.
            start = len(phases)
        width = max(start, len(phases) - 1).bit_length()
        mode = self._register("phase", [bool(start >> place & 1) for place in range(width)])
        expected = self._register(
            "expected", [sum(bool(f.init) for f in group) % 2 == 1 for group in watched]
        )
        seen = [builder.parity(self._wires[latch.lit] for latch in group) for group in watched]
        surprised = builder.or_(arithmetic.equal(builder, seen, expected) ^ 1, impossible)

        active = [FALSE] * len(phases)
        if start:
            active[0] = builder.equals(mode, start)
        running = builder.or_(active[0], surprised ^ 1)
        self._wires |= {bit: builder.and_(self._copies[bit], running) for bit in self._timer}
        for number, phase in enumerate(phases):
            here = builder.equals(mode, number)
            if phase.fallback is not None:
                left = builder.and_(here, surprised)
                active[phase.fallback] = builder.or_(active[phase.fallback], left)
                here = builder.and_(here, surprised ^ 1)
            active[number] = builder.or_(active[number], here)

        copied = builder.copy(space.game.netlist.gates, self._wires, settled.values())
        given = {control: copied(logic) for control, logic in settled.items()}
        picks = [self._controls(phase.moves) | given for phase in phases]
        for name, control in space.game.netlist.controls.items():
            chosen = self._one_of(active, [pick.get(control, FALSE) for pick in picks])
            builder.outputs[name] = self._wires[control] = chosen

        for bit, group in zip(expected, watched, strict=True):
            roots = [latch.next for latch in group]
            nominal = builder.copy(space.game.netlist.gates, self._wires, roots)
            builder.set_next(bit, builder.parity(map(nominal, roots)))
        for leaf, bit in remembered.items():
            builder.set_next(bit, self._wires[leaf])
        wire = self._wiring()
        for monitor, copy in self._copies.items():
            following = self._arenas.next[space.encoding.var[monitor]]
            builder.set_next(copy, *self._gates([following], wire))
        if mode:
            done = self._gates([phase.done for phase in phases], wire)
            for place, bit in enumerate(mode):
                values = [
                    builder.mux(finished, phase.then >> place & 1, number >> place & 1)
                    for number, (phase, finished) in enumerate(zip(phases, done, strict=True))
                ]
                builder.set_next(bit, self._one_of(active, values))
        return swept(builder.finish())

    def _watched(self) -> list[list[Latch]]:
        """Groups of flip-flops such that any disturbance changes the parity of some group."""
        game, var = self._space.game, self._space.encoding.var
        latches = [f for f in game.plant if f.lit in var and var[f.lit] not in self._unread]
        latches = [latch for latch in latches if latch not in self._related]
        if isinstance(game.fault, faults.Flips):
            latches = [latch for latch in latches if latch.lit in game.fault.bits]
            if game.fault.count <= _MOST_FLIPS_FOR_A_CODE:
                # One flip of an asynchronous reset's source changes any number of wires.
                gates = game.netlist.gates
                sources = set[Lit]().union(
                    *(leaves_of(gates, [w]) - {f} for f, w in game.wires.items())
                )
                rest = [latch for latch in latches if latch.lit not in sources]
                alone = [[latch] for latch in latches if latch.lit in sources]
                return alone + _parity_checks(rest, game.fault.count)
        return [[latch] for latch in latches]

    @cached_property
    def _related(self) -> list[Latch]:
        """The flip-flops that have no one nominal next value."""
        netlist = self._space.game.netlist
        outcomes = (netlist.inputs[name] for name in netlist.outcomes)
        nodes = dependents(netlist.gates, outcomes) if netlist.outcomes else ()
        return [latch for latch in self._space.encoding.latches if latch.next >> 1 in nodes]

    def _impossible(self) -> tuple[Lit, dict[Lit, Lit]]:
        """Whether those are in a state that the last step could not lead to; and for that, a bit
        to remember each leaf of the step in. Any other disturbance passes for an outcome."""
        if not self._related:
            return FALSE, {}
        space, encoding = self._space, self._space.encoding
        leaves = {var: leaf for leaf, var in encoding.var.items()}
        primed = encoding.primed(encoding.vars(latch.lit for latch in self._related))
        arrives = space.manager.all(equations(space.manager, primed, space.next.of(primed)))
        possible = space.transition.and_exists(arrives, encoding.outcomes)
        read = sorted(possible.support & leaves.keys())
        bits = dict(zip(read, self._register("previous", [False] * len(read)), strict=True))
        wires = bits | {prime: self._wires[leaves[var]] for var, prime in primed.items()}
        (lit,) = self._gates([~possible], wires.__getitem__)
        return lit, {leaves[var]: bit for var, bit in bits.items()}

    def _controls(self, moves: Bdd) -> dict[Lit, Lit]:
        encoding, successors = self._space.encoding, self._arenas.successors
        if self._space.game.moore:
            moves = moves.forall(encoding.inputs)
        if successors:
            functions = successors.steering(moves)
        else:
            functions = determinize(encoding.manager, moves, encoding.controls)
        wires = {var: self._wires.get(leaf, FALSE) for leaf, var in encoding.var.items()}
        for control, function in functions.items():
            (wires[control],) = self._gates([function], wires.__getitem__)
        return {leaf: wires[var] for leaf, var in encoding.var.items() if var in functions}

    def _wiring(self) -> Callable[[Var], Lit]:
        """The wire of each variable, once the controls have theirs."""
        encoding, successors = self._space.encoding, self._arenas.successors
        wires = {
            var: self._wires[leaf] for leaf, var in encoding.var.items() if leaf in self._wires
        }
        if successors:
            logic = {successors.primed[encoding.var[f.lit]]: f.next for f in encoding.latches}
            nominal = self._builder.copy(encoding.netlist.gates, self._wires, logic.values())
            wires |= {prime: nominal(lit) for prime, lit in logic.items()}
        return wires.__getitem__

    def _gates(self, functions: Sequence[Bdd], wire: Callable[[Var], Lit]) -> list[Lit]:
        return self._space.encoding.gates(functions, self._builder, wire)

    def _one_of(self, active: Sequence[Lit], values: Sequence[Lit]) -> Lit:
        if len(set(values)) == 1:
            return values[0]
        return self._builder.any(map(self._builder.and_, active, values))

    def _register(self, name: str, init: Sequence[bool | None]) -> list[Lit]:
        bits = names.bit_names(names.unused(name, self._taken), len(init))
        return list(map(self._builder.latch, bits, init))
