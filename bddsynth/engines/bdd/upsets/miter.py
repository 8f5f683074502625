"""A miter: the flipped circuit beside a fault-free copy that gets the same inputs."""

from collections.abc import Mapping, Sequence
from functools import cached_property

from bddsynth.engines.bdd.library import Bdd, Var
from bddsynth.engines.bdd.reachability.composition import transfer
from bddsynth.engines.bdd.reachability.disturbed import Upset
from bddsynth.engines.bdd.reachability.machine import Machine
from bddsynth.engines.bdd.reachability.paths import Paths
from bddsynth.engines.bdd.upsets.verdicts import Flips
from bddsynth.model import names
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, Lit
from bddsynth.model.question.game import Game
from bddsynth.model.verdicts import Effect
from bddsynth.runtime import progress


class Miter:
    """Pairs of states. The netlist's own flip-flops stay fault-free, and `copies` take the flip.

    Both halves must meet the assumptions. `alarm` is that of the flipped half.
    """

    def __init__(
        self, game: Game, single: Machine, outputs: Sequence[Lit], alarm: Lit = FALSE
    ) -> None:
        netlist, builder = game.netlist, Builder(game.netlist)
        roots = [*outputs, alarm, game.assume, *game.assume_often]
        needed = netlist.influence(roots)
        latches = [latch for latch in netlist.latches if latch.lit in needed]
        prefix = names.unused("flipped", netlist.signals)
        self.copies = {latch.lit: builder.latch(f"{prefix}.{latch.name}") for latch in latches}
        leaves = {leaf: self.copies.get(leaf, leaf) for leaf in needed}
        copy = builder.copy(netlist.gates, leaves, [*roots, *(latch.next for latch in latches)])
        for latch in latches:
            builder.set_next(self.copies[latch.lit], copy(latch.next))
        differ = builder.any(builder.xor(output, copy(output)) for output in outputs)
        assume = builder.and_(game.assume, copy(game.assume))
        often = list(dict.fromkeys([*game.assume_often, *map(copy, game.assume_often)]))
        order = [leaf for leaf in single.encoding.order() if leaf in needed]
        paired = dict.fromkeys(lit for leaf in order for lit in (leaf, leaves[leaf]))
        self.machine = Machine(builder.finish(), assume, often, leaves=list(paired))

        manager, var = self.machine.manager, self.machine.encoding.var
        self._single = single
        self._good = {single.encoding.var[lit]: var[lit] for lit in self.copies}
        self._bad = {single.encoding.var[lit]: var[other] for lit, other in self.copies.items()}
        pairs = zip(self._good.values(), self._bad.values(), strict=True)
        self.equal = manager.all(~manager.var(good) ^ manager.var(bad) for good, bad in pairs)
        self.differ, self.alarm = self.machine.encoding.functions([differ, copy(alarm)])

    def pairs(self, states: Bdd, flipped: bool = False) -> Bdd:
        """Those whose fault-free half, or `flipped` one, is among `states` of the circuit."""
        single, half = self._single, self._bad if flipped else self._good
        seen = states.exists([var for var in single.encoding.state if var not in self._good])
        return transfer(seen, single.manager, self.machine.manager, half)

    def sources(self, pairs: Bdd) -> Bdd:
        """The fault-free halves of `pairs`, as states of the single circuit."""
        back = {new: old for old, new in self._good.items()}
        halves = pairs.exists(self.machine.encoding.vars(self.copies.values()))
        return transfer(halves, self.machine.manager, self._single.manager, back)

    def flipped_half(self, pair: Mapping[Var, bool]) -> dict[Var, bool]:
        return {var: pair[copy] for var, copy in self._bad.items()}

    def own_inputs(self, inputs: Mapping[Var, bool]) -> dict[Var, bool]:
        """The same values, by the single circuit's variables."""
        own, var = self._single.encoding.var, self.machine.encoding.var
        return {own[leaf]: inputs[var[leaf]] for leaf in var if var[leaf] in inputs}

    def flipping(self, flip_flops: Sequence[Lit], count: int) -> Bdd:
        """The pairs that differ in from one to `count` of these flip-flops, and in no other."""
        bits = self.machine.encoding.vars(self.copies[f] for f in flip_flops if f in self.copies)
        if len(bits) <= count:
            return self.equal.exists(bits) - self.equal
        return Upset(self.machine.moves, bits, count).flips(self.equal) - self.equal

    def overwrites(self, flip_flops: Sequence[Lit]) -> bool:
        """Whether no flip of one of them changes the next state, as in a voted design."""
        single = self._single
        bits = set(single.encoding.vars(flip_flops))
        return not any(
            single.legal & (next.given({bit: False}) ^ next.given({bit: True}))
            for next in map(single.next.__getitem__, self._good)
            for bit in next.support & bits
        )


class OutputEffects:
    """What `flips` do to the outputs. A pair is *tainted* while they can yet come to differ."""

    def __init__(self, miter: Miter, flips: Flips) -> None:
        progress.doing("comparing outputs with a fault-free twin")
        self.miter, self._flips = miter, flips
        machine, legal = miter.machine, miter.pairs(flips.machine.legal)
        starts = {n: legal & miter.flipping(lits, flips.count) for n, lits in flips.sites.items()}
        apart = legal - miter.equal
        if flips.count == 1 and miter.overwrites(list(flips.exposed.values())):
            apart = machine.manager.any(starts.values())  # no other unequal pair ever arises
        self.showing = machine.moves.taking(miter.differ).pre(machine.manager.true)
        self.tainted = Paths(machine.moves, Paths(machine.moves, apart).before(self.showing))
        cycles, self._lasting = self.tainted.longest(list(starts.values()))
        self._starts, self._cycles = starts, dict(zip(starts, cycles, strict=True))

    def effect(self, name: str) -> tuple[Effect, int | None]:
        """Also the cycles after which the outputs agree for good; None if there is no bound."""
        cycles = self._cycles[name]
        if cycles is None and self._starts[name] & self._lingering:
            return "can_stay_wrong", None
        return "unaffected" if cycles == 0 else "agree_again", cycles

    @cached_property
    def unheard(self) -> dict[str, int | None]:
        """Those cycles, for the flips that are not sure to raise the alarm."""
        if not self._flips.alarm:
            return self._cycles
        cycles, _ = self.tainted.longest([self.starts(name) for name in self._starts])
        return dict(zip(self._starts, cycles, strict=True))

    def sources(self, name: str) -> Bdd:
        """For one flip, the legal states in which it is not sure to raise the alarm."""
        flips = self._flips
        if flips.alarm is None or flips.count > 1:
            return flips.machine.legal
        return flips.machine.legal - flips.sources(name, flips.landings[name] & flips.alarm.sure)

    def starts(self, name: str) -> Bdd:
        """The pairs just after those flips of `name` that are not sure to raise the alarm."""
        flips, miter = self._flips, self.miter
        starts = self._starts[name] & miter.pairs(self.sources(name))
        if flips.alarm and flips.count > 1:
            unheard = flips.flipped(name, flips.machine.legal) - flips.alarm.sure
            starts &= miter.pairs(unheard, flipped=True)
        return starts

    @cached_property
    def _lingering(self) -> Bdd:
        """The pairs that some input sequence keeps tainted forever."""
        return self.tainted.endless(self.miter.machine.often, self._lasting)
