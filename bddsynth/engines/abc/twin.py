"""Whether a flip can reach an output, as a safety property of one circuit."""

from collections.abc import Sequence

from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, TRUE, Lit
from bddsynth.model.upsets.structure import members, union
from bddsynth.model.upsets.subject import Invariant, Subject
from bddsynth.model.upsets.trace import Trace


class Twin:
    """A fault-free circuit beside one in which any one of `names` flips once. The one output of
    `netlist` rises when a watched signal differs, and all its flip-flops start at 0.

    The second circuit is held as its difference from the first. That it is right is then a clause
    of one literal, which is the kind that `pdr` learns best.
    """

    def __init__(self, subject: Subject, invariant: Invariant, names: Sequence[str]) -> None:
        self._subject, self._names = subject, names
        latches, builder = subject.latches, Builder("twin")
        merged = subject.within(invariant)
        ports = {lit: builder.input(f"i{lit}") for lit in subject.inputs.values()}
        picks = [builder.input(f"p{at}") for at in range(len(names))]
        starts = {f.lit: builder.input(f"s{f.lit}") for f in latches if f.init is None}
        started, flipped, broken = map(builder.latch, ("started", "flipped", "broken"))
        builder.set_next(started, TRUE)

        held = {f.lit: builder.latch(f"g{f.lit}") for f in latches if f.lit not in merged}
        state = {f.lit: held[f.lit] ^ bool(f.init) for f in latches if f.lit in held}
        state |= {lit: builder.mux(started, held[lit], start) for lit, start in starts.items()}
        state |= {lit: state.get(to & ~1, FALSE) ^ to & 1 for lit, to in merged.items()}

        reach = union(subject.structure.fan_out[subject.place[name]] for name in names)
        diffs = {latches[at].lit: builder.latch(f"d{at}") for at in members(reach)}
        upset, taken = dict(diffs), flipped
        for lit, pick in zip(subject.lits(names).values(), picks, strict=True):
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
                builder.set_next(held[latch.lit], good(latch.next) ^ bool(latch.init))
            if latch.lit in diffs:
                builder.set_next(diffs[latch.lit], differs(latch.next))
        allowed = builder.all([broken ^ 1, good(assume), bad(assume)])
        builder.set_next(broken, allowed ^ 1)
        builder.outputs["wrong"] = builder.and_(allowed, builder.any(map(differs, watched)))
        self.netlist = builder.finish()

    def trace(self, steps: Sequence[Sequence[bool]]) -> Trace:
        """The run in which the netlist's inputs, in their order, have these values."""
        subject = self._subject
        ports, picks = len(subject.inputs), len(self._names)
        free = iter(steps[0][ports + picks :])
        start = {f.lit: next(free) if f.init is None else f.init for f in subject.latches}
        inputs = (
            frozenset(lit for lit, high in zip(subject.inputs.values(), step, strict=False) if high)
            for step in steps
        )
        cycle, name = next(
            (cycle, name)
            for cycle, step in enumerate(steps)
            for name, picked in zip(self._names, step[ports:], strict=False)
            if picked
        )
        return Trace("wrong_output", name, cycle, start, tuple(inputs))
