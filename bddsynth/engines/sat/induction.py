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
from bddsynth.model.netlist import FALSE, TRUE, Lit, cone
from bddsynth.model.upsets.findings import LEAVES, Finding, Findings, Span, each, missing
from bddsynth.model.upsets.subject import Invariant, Subject
from bddsynth.runtime import work

_STEPS = 64  # that damage is followed for, in the hope that it dies out
_NEAR = 32  # gates from the damage, within which a voter is looked for
_OUTPUT, _ASSUMPTION = -1, -2  # what a gate can feed, beside the flip-flop in that place
_BACK = Finding(frozenset(["stays_legal", "recovers", "detected"]))
_HEARD = Finding(frozenset(["detected"]), Span.exactly(None), Span.exactly(0))


class Induction:
    """If the alarm `is_quiet`, it is known never to be raised with no upset."""

    def __init__(
        self, subject: Subject, invariant: Invariant, conflicts: int, is_quiet: bool = False
    ) -> None:
        self._subject = subject
        self._tied = {lit & ~1 for pair in subject.binding(invariant).items() for lit in pair}
        work.spend(3 * subject.size)
        self._prover = prover = Prover(conflicts)
        _, self._good = reduced(subject, invariant, prover)
        self._undisturbed = self._good(subject.alarm or FALSE) ^ 1 if is_quiet else TRUE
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

    def confined(
        self, names: Sequence[str], reaching: Collection[str]
    ) -> Iterator[tuple[str, Findings]]:
        """Those whose damage, however long it lasts, never gets to a target. The flip-flops
        `reaching` are known to get there. Each of `names` comes with what trying it found."""
        subject, proved = self._subject, set[int]()
        hopeless = {_OUTPUT, *(subject.place[name] for name in reaching)}
        if not subject.is_paired:  # the flipped circuit might be allowed what no other run is
            hopeless.add(_ASSUMPTION)
        masked = missing(subject.targets)
        for name in sorted(names, key=self._reach, reverse=True):
            if (at := subject.place[name]) in proved:
                continue
            damaged = frozenset([at])
            while (after := self._after(damaged, hopeless)) and after - damaged - {_ASSUMPTION}:
                damaged |= after - {_ASSUMPTION}
            if after is None:
                hopeless.add(at)
                yield name, {}
            else:
                proved |= damaged
                yield name, each((subject.latches[other].name for other in damaged), masked)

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
        ringing = self._alarm({flipped >> 1: self._good(flipped) ^ 1})
        return not self._prover.can_differ(ringing, TRUE)

    def _alarm(self, changed: Mapping[int, Lit]) -> Lit:
        gates, alarm = self._subject.netlist.gates, self._subject.alarm or FALSE
        nodes = cone(gates, [alarm])
        work.spend(3 * len(nodes))
        leaves = {2 * n: changed.get(n, self._good(2 * n)) for n in nodes if not gates[n]}
        return self._prover.copy(gates, leaves, [alarm])(alarm)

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
        counts = TRUE  # the steps that matter: once the alarm is raised, nothing is dangerous
        if self._subject.aim == "dangerous":
            counts = prover.and_(self._undisturbed, self._alarm(changed) ^ 1)
        while queue:
            node = heappop(queue)
            work.spend(5)
            if gate := gates[node]:
                a, b = (bad[lit >> 1] ^ lit & 1 if lit >> 1 in bad else good(lit) for lit in gate)
                new, old = prover.and_(a, b), good(2 * node)
                near -= 1
                is_checked = node in self._feeds or (near > 0 and prover.signature(new) != 0)
                if new == old or (is_checked and not prover.can_differ(new, old)):
                    continue
                bad[node] = new
            feeds = self._feeds.get(node, ())
            if feeds and counts != TRUE:
                new, old = (prover.and_(counts, it) for it in (bad[node], good(2 * node)))
                feeds = [it for it in feeds if it == _ASSUMPTION or prover.can_differ(new, old)]
            for fed in feeds:
                if fed in fatal:
                    return None
                hit.add(fed)
            for reader in self._readers.get(node, ()):
                if reader not in queued:
                    queued.add(reader)
                    heappush(queue, reader)
        return frozenset(hit)
