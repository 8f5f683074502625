"""Whether a flip can reach an output, as a safety property of one circuit."""

from collections.abc import Sequence

from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, Lit
from bddsynth.model.safety import Counterexample
from bddsynth.model.upsets.structure import members, union
from bddsynth.model.upsets.subject import Invariant, Subject
from bddsynth.model.upsets.trace import Trace


class Twin:
    """A fault-free circuit beside one in which any one of `names` flips once. `wrong` rises when a
    watched signal differs.

    The second circuit is held as its difference from the first. That it is right is then a clause
    of one literal, which is the kind that `pdr` learns best.
    """

    def __init__(self, subject: Subject, invariant: Invariant, names: Sequence[str]) -> None:
        latches, builder = subject.latches, Builder("twin")
        merged = subject.within(invariant)
        self._ports = ports = {lit: builder.input(f"i{lit}") for lit in subject.inputs.values()}
        self._picks = {name: builder.input(f"p{at}") for at, name in enumerate(names)}
        flipped = builder.latch("flipped")
        held = {f.lit: builder.latch(f"g{f.lit}", f.init) for f in latches if f.lit not in merged}
        state = held | {lit: held.get(to & ~1, FALSE) ^ to & 1 for lit, to in merged.items()}
        self._state = state

        reach = union(subject.structure.fan_out[subject.place[name]] for name in names)
        diffs = {latches[at].lit: builder.latch(f"d{at}") for at in members(reach)}
        upset, taken = dict(diffs), flipped
        for lit, pick in zip(subject.lits(names).values(), self._picks.values(), strict=True):
            upset[lit] = builder.or_(diffs[lit], builder.and_(pick, taken ^ 1))
            taken = builder.or_(taken, pick)
        builder.set_next(flipped, taken)
        other = state | {lit: builder.xor(state[lit], diff) for lit, diff in upset.items()}

        watched, assume = subject.watched.values(), subject.game.assume
        roots = [assume, *watched, *(latch.next for latch in latches)]
        good, bad = (
            builder.copy(subject.netlist.gates, it | ports, roots) for it in (state, other)
        )

        def differs(lit: Lit) -> Lit:
            return builder.and_(taken, builder.xor(good(lit), bad(lit)))

        for latch in latches:
            if latch.lit in held:
                builder.set_next(held[latch.lit], good(latch.next))
            if latch.lit in diffs:
                builder.set_next(diffs[latch.lit], differs(latch.next))
        self.wrong = builder.any(map(differs, watched))
        self.netlist = builder.finish(assume=(good(assume), bad(assume)))

    def trace(self, run: Counterexample) -> Trace:
        start = {f: run.start.get(to & ~1, False) ^ bool(to & 1) for f, to in self._state.items()}
        inputs = (frozenset(f for f, to in self._ports.items() if to in it) for it in run.inputs)
        cycle, name = next(
            (cycle, name)
            for cycle, high in enumerate(run.inputs)
            for name, pick in self._picks.items()
            if pick in high
        )
        return Trace("wrong_output", name, cycle, start, tuple(inputs))
