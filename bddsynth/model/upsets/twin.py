"""Whether a flip can reach a target, as a safety property of one circuit."""

from collections.abc import Mapping, Sequence

from bddsynth.model.circuit import arithmetic
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, TRUE, Lit, leaves_of
from bddsynth.model.safety import Counterexample
from bddsynth.model.upsets.structure import members, union
from bddsynth.model.upsets.subject import Invariant, Subject
from bddsynth.model.upsets.trace import Target, Trace
from bddsynth.runtime import work


class Twin:
    """A circuit in which any one of `names` flips once, when its input of `picks` says so. `hits`
    has the signal that rises as each target is reached. Outputs are compared with a fault-free
    copy, and rules need none.

    Given an `invariant`, the flipped circuit is held as its difference from that copy. That it is
    right is then a clause of one literal, which is the kind that `pdr` learns best. Without one it
    is a plain second circuit, which unrolls to less, and must be `started` by the caller.
    """

    def __init__(self, subject: Subject, names: Sequence[str], invariant: Invariant | None) -> None:
        self._subject, self._builder = subject, (builder := Builder("twin"))
        latches, gates, assume = subject.latches, subject.netlist.gates, subject.game.assume
        work.spend(6 * subject.size)
        self._ports = {lit: builder.input(f"i{lit}") for lit in subject.inputs.values()}
        self.picks = {name: builder.input(f"p{at}") for at, name in enumerate(names)}
        before = taken = builder.latch("flipped")
        upset, assumed = {}, []
        for lit, pick in zip(subject.lits(names).values(), self.picks.values(), strict=True):
            upset[lit] = pick
            assumed.append(builder.and_(pick, taken) ^ 1)
            taken = builder.or_(taken, pick)
        builder.set_next(before, taken)

        known = subject.within(invariant or {})
        # Copies are equal only as long as the fault-free circuit meets the assumption.
        may_stray = subject.within_cycles and not leaves_of(gates, [assume]) <= self._ports.keys()
        merged = known if subject.is_paired and not may_stray else {}
        held = {f.lit: builder.latch(f"g{f.lit}", f.init) for f in latches if f.lit not in merged}
        self._state = state = held | {f: _read(held, to) for f, to in merged.items()}
        self._copies: dict[Lit, Lit] = {}
        if subject.is_paired:
            reach = union(subject.structure.fan_out[subject.place[name]] for name in names)
            self._copies = {latches[at].lit: builder.latch(f"d{at}") for at in members(reach)}
        else:
            broken = builder.any(builder.xor(held[f], _read(held, to)) for f, to in known.items())
            assumed.append(builder.or_(before, broken ^ 1))
        is_difference = invariant is not None and subject.is_paired
        if is_difference:
            own = {f: builder.or_(diff, upset.get(f, FALSE)) for f, diff in self._copies.items()}
            other = state | {f: builder.xor(state[f], diff) for f, diff in own.items()}
        else:
            other = state | self._copies
            other |= {f: builder.xor(other[f], pick) for f, pick in upset.items()}

        watched, alarm = subject.watched, subject.alarm or FALSE
        roots = [assume, alarm, *watched.values(), *(latch.next for latch in latches)]
        good = bad = builder.copy(gates, other | self._ports, roots)
        if subject.is_paired:
            good = builder.copy(gates, state | self._ports, roots)

        def differs(lit: Lit) -> Lit:
            return builder.and_(taken, builder.xor(good(lit), bad(lit)))

        for lit, following in ((latch.lit, latch.next) for latch in latches):
            if lit in held:
                builder.set_next(held[lit], good(following))
            if lit in self._copies:
                builder.set_next(self._copies[lit], (differs if is_difference else bad)(following))
        waiting = FALSE
        if subject.is_paired:
            hit = builder.any(map(differs, watched.values()))
            if subject.aim == "dangerous":
                assumed.append(builder.and_(taken, bad(alarm)) ^ 1)
                waiting, hit = self._delayed(hit, subject.within_cycles)
            self.hits = {subject.targets[0]: hit}
        else:
            self.hits = {it: builder.and_(taken, bad(watched[it.label])) for it in subject.targets}
        assumed += bad(assume), builder.or_(waiting, good(assume))
        leaders = subject.netlist.start_leaders(f for f in latches if f.lit in held)
        equal = {f"g{f}": f"g{to}" for own, to in leaders.items() for f in (own, to)}
        self.netlist = builder.finish(assume=(builder.all(assumed),), equal_starts=equal)

    def started(self, state: Mapping[Lit, Lit]) -> dict[Lit, Lit]:
        """The value of each latch of a plain twin, from that of each of the subject's."""
        start = {latch.lit: FALSE for latch in self.netlist.latches}
        return start | {
            own: state[f] for it in (self._state, self._copies) for f, own in it.items()
        }

    def trace(self, run: Counterexample, target: Target) -> Trace:
        start = {f: run.start.get(to & ~1, False) ^ bool(to & 1) for f, to in self._state.items()}
        inputs = (frozenset(f for f, to in self._ports.items() if to in it) for it in run.inputs)
        cycle, name = next(
            (cycle, name)
            for cycle, high in enumerate(run.inputs)
            for name, pick in self.picks.items()
            if pick in high
        )
        subject = self._subject
        is_initial = subject.netlist.is_start(subject.latches, start)
        return Trace(subject.fault, name, cycle, start, tuple(inputs), None, is_initial, target)

    def first_hit(self, run: Counterexample, targets: Sequence[Target]) -> Target:
        """The one of `targets` that the run ends in."""
        hits = (
            run.ending(self.netlist, map(self.hits.__getitem__, targets)) if targets[1:] else [True]
        )
        return targets[hits.index(True)]

    def _delayed(self, event: Lit, cycles: int) -> tuple[Lit, Lit]:
        """Whether the event came in an earlier step, and whether it came just so many steps ago."""
        builder = self._builder
        age = [builder.latch(f"age{at}") for at in range(cycles.bit_length())]
        waiting = builder.any(age)
        running = builder.or_(waiting, event)
        for bit, value in zip(
            age, arithmetic.add(builder, age, [FALSE] * len(age), running), strict=False
        ):
            builder.set_next(bit, value)
        return waiting, builder.and_(running, builder.equals(age, cycles) if age else TRUE)


def _read(latches: Mapping[Lit, Lit], lit: Lit) -> Lit:
    return latches.get(lit & ~1, FALSE) ^ lit & 1
