"""How far a flip can spread, by induction over the flip-flops that are still right.

The fault-free twin is in any state that meets the invariant. The flipped circuit is the same but
for some *damaged* flip-flops, and only the logic that they feed is built again. Where a voter of
any shape hides the damage, the new logic is proved equal to the old, and the damage ends there.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from heapq import heapify, heappop, heappush

from bddsynth.engines.sat.correspondence import reduced
from bddsynth.engines.sat.prover import Prover
from bddsynth.model.netlist import TRUE, Lit, cone
from bddsynth.model.upsets.findings import LEAVES, MASKED, Finding, Findings, Span, each
from bddsynth.model.upsets.subject import Invariant, Subject

_STEPS = 64  # that damage is followed for, in the hope that it dies out
_NEAR = 32  # gates from the damage, within which a voter is looked for
_OUTPUT, _ASSUMPTION = -1, -2  # what a gate can feed, beside the flip-flop in that place
_BACK = Finding(frozenset(["stays_legal", "recovers", "detected"]))
_HEARD = Finding(frozenset(["detected"]), Span.exactly(None), Span.exactly(0))


class Induction:
    def __init__(self, subject: Subject, invariant: Invariant, conflicts: int) -> None:
        self._subject, self._invariant = subject, subject.within(invariant)
        self._tied = {lit & ~1 for pair in self._invariant.items() for lit in pair}
        self._prover = prover = Prover(conflicts)
        _, self._good = reduced(subject, invariant, prover)
        roots = [(latch.next, at) for at, latch in enumerate(subject.latches)]
        roots += [(lit, _OUTPUT) for lit in subject.watched.values()]
        roots.append((subject.game.assume, _ASSUMPTION))
        self._feeds: dict[int, list[int]] = {}
        for lit, fed in roots:
            self._feeds.setdefault(lit >> 1, []).append(fed)
        self._readers: dict[int, list[int]] = {}
        gates = subject.netlist.gates
        for node in cone(gates, [lit for lit, _ in roots]):
            for lit in gates[node] or ():
                self._readers.setdefault(lit >> 1, []).append(node)
        self._free: dict[int, Lit] = {}
        self._steps: dict[frozenset[int], frozenset[int]] = {}

    @property
    def work(self) -> int:
        return self._prover.work

    def merging(self, names: Sequence[str]) -> Iterator[Findings]:
        """Those whose damage dies out within some cycles, whatever the inputs."""
        subject = self._subject
        lasting = {_ASSUMPTION}  # the twin might not be allowed the same step
        for name in sorted(names, key=self._reach):
            at = subject.place[name]
            history = self._fading(at, lasting)
            if history is None:
                lasting.add(at)
            yield {name: self._judged(at, history)}

    def confined(self, names: Sequence[str], reaching: Collection[str]) -> Iterator[Findings]:
        """Those whose damage, however long it lasts, never gets to an output. The flip-flops
        `reaching` are known to get there."""
        subject, proved = self._subject, set[int]()
        hopeless = {_OUTPUT, *(subject.place[name] for name in reaching)}
        for name in sorted(names, key=self._reach, reverse=True):
            if (at := subject.place[name]) in proved:
                continue
            damaged = frozenset([at])
            while (after := self._after(damaged, hopeless)) and after - damaged - {_ASSUMPTION}:
                damaged |= after - {_ASSUMPTION}
            if after is None:
                hopeless.add(at)
                yield {}
            else:
                proved |= damaged
                yield each((subject.latches[other].name for other in damaged), MASKED)

    def _reach(self, name: str) -> int:
        return self._subject.structure.fan_out[self._subject.place[name]].bit_count()

    def _fading(self, at: int, lasting: set[int]) -> list[frozenset[int]] | None:
        """What can be wrong as a result of each step, until no flip-flop is."""
        lit = self._subject.latches[at].lit
        after = self._spread({lit >> 1: self._good(lit) ^ 1}, lasting | {at})
        history: list[frozenset[int]] = []
        while after is not None and after not in history and len(history) < _STEPS:
            history.append(after)
            if not (damaged := after - {_OUTPUT}):
                return history
            after = self._after(damaged, lasting | {at})
        return None

    def _judged(self, at: int, history: list[frozenset[int]] | None) -> Finding:
        subject = self._subject
        lit = subject.latches[at].lit
        found = LEAVES if lit in self._tied else Finding()
        if history is None:
            return found
        wrong = max((step + 1 for step, hit in enumerate(history) if _OUTPUT in hit), default=0)
        found = replace(found, output_cycles=Span(0, wrong))
        if subject.alarm is None:
            return replace(found, cycles=Span(0, len(history)))
        if lit in self._tied and subject.is_unconstrained and self._rings_at_once(lit):
            return found.meet(_HEARD)
        return found.meet(_BACK)

    def _rings_at_once(self, flipped: Lit) -> bool:
        gates, alarm = self._subject.netlist.gates, self._subject.alarm or 0
        leaves = {
            2 * node: self._good(2 * node) for node in cone(gates, [alarm]) if not gates[node]
        }
        copy = self._prover.copy(gates, leaves | {flipped: self._good(flipped) ^ 1}, [alarm])
        return not self._prover.can_differ(copy(alarm), TRUE)

    def _after(self, damaged: frozenset[int], fatal: Collection[int]) -> frozenset[int] | None:
        """What can be wrong one step after the `damaged` hold any values at all."""
        if damaged not in self._steps:
            for at in damaged - self._free.keys():
                self._free[at] = self._prover.leaf()
            latches = self._subject.latches
            after = self._spread({latches[at].lit >> 1: self._free[at] for at in damaged}, fatal)
            if after is None:
                return None
            self._steps[damaged] = after
        return self._steps[damaged] if self._steps[damaged].isdisjoint(fatal) else None

    def _spread(self, changed: Mapping[int, Lit], fatal: Collection[int]) -> frozenset[int] | None:
        """All that can differ when these nodes change; None as soon as one of `fatal` can."""
        prover, good, gates = self._prover, self._good, self._subject.netlist.gates
        bad, queue, queued = dict(changed), list(changed), set(changed)
        heapify(queue)
        hit: set[int] = set()
        near = _NEAR * len(changed)
        while queue:
            node = heappop(queue)
            prover.work += 1
            if gate := gates[node]:
                a, b = (bad[lit >> 1] ^ lit & 1 if lit >> 1 in bad else good(lit) for lit in gate)
                new, old = prover.and_(a, b), good(2 * node)
                near -= 1
                is_checked = node in self._feeds or (near > 0 and prover.signature(new) != 0)
                if new == old or (is_checked and not prover.can_differ(new, old)):
                    continue
                bad[node] = new
            for fed in self._feeds.get(node, ()):
                if fed in fatal:
                    return None
                hit.add(fed)
            for reader in self._readers.get(node, ()):
                if reader not in queued:
                    queued.add(reader)
                    heappush(queue, reader)
        return frozenset(hit)
