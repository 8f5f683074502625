"""A flipped circuit beside a fault-free twin that gets the same inputs."""

from collections.abc import Sequence
from functools import cached_property

from bddsynth.engines.bdd.library import Bdd, Var
from bddsynth.engines.bdd.reachability.composition import transfer
from bddsynth.engines.bdd.reachability.machine import Machine
from bddsynth.engines.bdd.reachability.paths import Paths
from bddsynth.model import names
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import Lit
from bddsynth.model.question.game import Game
from bddsynth.runtime import progress


class Miter:
    """Pairs of states. The netlist's own flip-flops are the twin's, and copies take the flip.

    Both must meet the assumptions. A pair is *tainted* while `outputs` can yet come to differ.
    """

    def __init__(
        self, game: Game, single: Machine, outputs: Sequence[Lit], flipped: Sequence[Lit]
    ) -> None:
        netlist, builder = game.netlist, Builder(game.netlist)
        roots = [*outputs, game.assume, *game.assume_often]
        needed = netlist.influence(roots)
        latches = [latch for latch in netlist.latches if latch.lit in needed]
        prefix = names.unused("flipped", netlist.signals)
        copies = {latch.lit: builder.latch(f"{prefix}.{latch.name}") for latch in latches}
        leaves = {leaf: copies.get(leaf, leaf) for leaf in needed}
        copy = builder.copy(netlist.gates, leaves, [*roots, *(latch.next for latch in latches)])
        for latch in latches:
            builder.set_next(copies[latch.lit], copy(latch.next))
        differ = builder.any(builder.xor(output, copy(output)) for output in outputs)
        assume = builder.and_(game.assume, copy(game.assume))
        often = list(dict.fromkeys([*game.assume_often, *map(copy, game.assume_often)]))
        order = [leaf for leaf in single.encoding.order() if leaf in needed]
        paired = dict.fromkeys(lit for leaf in order for lit in (leaf, leaves[leaf]))
        self.machine = machine = Machine(builder.finish(), assume, often, leaves=list(paired))

        progress.doing("comparing outputs with a fault-free twin")
        manager, var = machine.manager, machine.encoding.var
        self._single, self.copies = single, copies
        self._there = {single.encoding.var[lit]: var[lit] for lit in copies}
        same = (~manager.var(var[lit]) ^ manager.var(var[other]) for lit, other in copies.items())
        equal = manager.all(same)
        legal = self.pairs(single.legal)
        self.starts = [
            legal & equal.exists([var[copies[lit]]]) - equal if lit in copies else manager.false
            for lit in flipped
        ]
        [self.differ] = machine.encoding.functions([differ])
        fleeting = _overwritten(
            single, [lit for lit in flipped if lit in copies], list(self._there)
        )
        apart = Paths(machine.moves, manager.any(self.starts) if fleeting else legal - equal)
        self.showing = machine.moves.taking(self.differ).pre(manager.true)
        self.tainted = Paths(machine.moves, apart.before(self.showing))
        # For each flip-flop, the cycles after which the outputs agree for good; None if no bound.
        self.cycles, self._lasting = self.tainted.longest(self.starts)

    @cached_property
    def lingering(self) -> Bdd:
        """The pairs that some input sequence keeps tainted forever."""
        return self.tainted.endless(self.machine.often, self._lasting)

    def pairs(self, states: Bdd) -> Bdd:
        """Those whose fault-free half is among `states` of the single circuit."""
        single = self._single
        seen = states.exists([var for var in single.encoding.state if var not in self._there])
        return transfer(seen, single.manager, self.machine.manager, self._there)

    def sources(self, pairs: Bdd) -> Bdd:
        """The fault-free halves of `pairs`, as legal states of the single circuit."""
        single, back = self._single, {new: old for old, new in self._there.items()}
        halves = pairs.exists(self.machine.encoding.vars(self.copies.values()))
        return single.legal & transfer(halves, self.machine.manager, single.manager, back)


def _overwritten(single: Machine, flipped: Sequence[Lit], state: Sequence[Var]) -> bool:
    """Whether no flip changes the next `state`, as in a voted design. No other pair then arises."""
    bits = set(single.encoding.vars(flipped))
    return not any(
        single.legal & (next.given({bit: False}) ^ next.given({bit: True}))
        for next in map(single.next.__getitem__, state)
        for bit in next.support & bits
    )
