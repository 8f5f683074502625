"""Whether a flip reaches an output. Simulation and bounded search can only say yes, induction only
no, and `pdr` and BDDs either."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import cycle
from random import Random

import numpy as np

from bddsynth.engines.abc.twin import Twin
from bddsynth.engines.sat.bounded import BoundedSearch
from bddsynth.engines.sat.induction import Induction
from bddsynth.engines.simulation import lanes
from bddsynth.engines.simulation.population import Population
from bddsynth.engines.simulation.replay import exposed_by
from bddsynth.engines.simulation.search import GroupSearch, Search
from bddsynth.engines.simulation.twins import Simulator
from bddsynth.model.netlist import Lit
from bddsynth.model.upsets.findings import MASKED, each
from bddsynth.model.upsets.subject import Invariant, Subject, registers
from bddsynth.proving.safety import prove
from bddsynth.runtime.work import SECOND
from bddsynth.tasks.check import exact
from bddsynth.tasks.check.methods.plan import Plan, Planner, growing, patiently
from bddsynth.tasks.check.workers import Job, News, within

Searcher = Callable[[Population], Search | GroupSearch]

_GROUP = 8  # bits
_HORIZONS = [24, 96]  # cycles
_WIDE = 4096, 24  # lanes, and cycles in an epoch
_DEEP = 240, 400
_CONFLICTS = 5000
_UNROLLED = 120_000  # gates
_FRAMES = 48
_SMALL = 150  # flip-flops that BDDs may hold twice


class Outputs(Planner):
    def plans(self) -> dict[str, Plan]:
        return {
            "group simulation": self._groups(),
            "wide simulation": self._simulation("wide", *_WIDE),
            "induction on the damage": self._induction(),
            "bounded search": self._bounded(),
            "deep simulation": self._simulation("deep", *_DEEP),
            "pdr": self._pdr(),
            "BDDs on the outputs' cone": self._cone(),
        }

    @property
    def is_open(self) -> bool:
        return bool(self.ledger.unseen)

    @property
    def _states(self) -> lanes.Matrix:
        return np.concatenate(self.lemmas("states"), axis=1)

    def _simulation(self, kind: str, width: int, epoch: int) -> Plan:
        for turn, seconds in enumerate(growing(1.5, 4)):
            unseen = self.ledger.unseen
            untimed = self.ledger.where(lambda it: it.reaches_output and it.effect is None)
            if not unseen and (not untimed or kind != "wide"):
                return
            search = partial(Search, unseen=unseen, untimed=[] if unseen and turn % 3 else untimed)
            yield self._searching(kind, width, search, [epoch], seconds)

    def _groups(self) -> Plan:
        for turn, seconds in enumerate(growing(2.5, 5)):
            groups = registers(self.ledger.unseen).values()
            if not (names := [name for bits in groups if len(bits) >= _GROUP for name in bits]):
                return
            lengths = _HORIZONS[turn % 2 :]
            yield self._searching(
                "groups", 2048, partial(GroupSearch, unseen=names), lengths, seconds
            )

    def _searching(
        self, kind: str, width: int, search: Searcher, lengths: Sequence[int], seconds: float
    ) -> Job:
        simulator, seed = self.simulator(self.posed.observed), next(self.seeds)
        population = partial(Population, simulator, width, seed, self._states)
        return Job(
            partial(_simulate, population, search, kind, lengths, seconds), patiently(seconds)
        )

    def _induction(self) -> Plan:
        for seconds in (3, 12):
            reaching = self.ledger.where(lambda found: found.reaches_output)
            if (unseen := self.ledger.unseen) and "confined" not in self.ledger.lemmas:
                work = partial(_confine, self.posed.observed, self.invariant, unseen, reaching)
                yield Job(work, seconds)

    def _bounded(self) -> Plan:
        subject, random = self.posed.observed, Random(0)
        for turn, seconds in enumerate(growing(2, 6)):
            if not (unseen := self.ledger.unseen):
                return
            states, lits = self._states, [latch.lit for latch in subject.latches]
            starts = [
                dict(zip(lits, states[:, random.randrange(states.shape[1])].tolist(), strict=True))
                for _ in range(16)
            ]
            if not turn:
                starts.insert(0, {f.lit: f.init for f in subject.latches if f.init is not None})
            work = partial(_unroll, self.simulator(subject), unseen, starts, seconds)
            yield Job(work, patiently(seconds))

    def _pdr(self) -> Plan:
        subject = self.posed.observed
        for seconds in growing(0.5 + len(subject.netlist.gates) / 10_000, 30):
            if not (unseen := self.ledger.unseen):
                return
            groups = deque([unseen, *registers(unseen).values()])
            while groups:
                left = set(unseen := self.ledger.unseen)
                batch: list[list[str]] = []
                while groups and len(batch) < 4:
                    if group := [name for name in groups.popleft() if name in left]:
                        batch.append(group)
                simulator = self.simulator(subject)
                work = partial(_pdr, simulator, self.invariant, batch, unseen, seconds)
                yield Job(work, patiently(4 * seconds))

    def _cone(self) -> Plan:
        part = self.posed.observed
        if part is not self.posed.whole and len(part.latches) <= _SMALL:
            for seconds in (4, 30):
                if self.ledger.unseen:
                    yield Job(partial(exact.closed_part, self.posed, part), seconds)


def _simulate(
    start: Callable[[], Population],
    search: Searcher,
    kind: str,
    lengths: Sequence[int],
    seconds: float,
) -> Iterator[News]:
    population = start()
    yield from map(News, within(seconds, search(population).epochs(cycle(lengths))))
    yield News(lemmas={("states", kind): population.rare_states()})


def _confine(
    subject: Subject, invariant: Invariant, unseen: Sequence[str], reaching: Sequence[str]
) -> Iterator[News]:
    yield from map(News, Induction(subject, invariant, _CONFLICTS).confined(unseen, reaching))
    yield News(lemmas={"confined": True})


def _unroll(
    simulator: Simulator, names: Sequence[str], starts: Sequence[Mapping[Lit, bool]], seconds: float
) -> Iterator[News]:
    left = dict.fromkeys(names)

    def steps() -> Iterator[News]:
        for start in starts:
            search = BoundedSearch(simulator.subject, list(left), start)
            for _ in range(_FRAMES):
                if search.gates > _UNROLLED or not left:
                    break
                search.deepen()
                for trace in search.traces(left, _CONFLICTS):
                    found = exposed_by(simulator, trace, list(left))
                    for name in found:
                        del left[name]
                    yield News(found)
                yield News()

    return within(seconds, steps())


def _pdr(
    simulator: Simulator,
    invariant: Invariant,
    groups: Sequence[Sequence[str]],
    unseen: Sequence[str],
    seconds: float,
) -> Iterator[News]:
    left = dict.fromkeys(unseen)
    for group in groups:
        while group := [name for name in group if name in left]:
            twin = Twin(simulator.subject, invariant, group)
            proof = prove(twin.netlist, twin.wrong, seconds * SECOND, ["pdr"])
            if not proof.trace:
                yield News(each(group, MASKED) if proof.status == "proved" else {})
                break
            found = exposed_by(simulator, twin.trace(proof.trace), list(left))
            left = {name: None for name in left if name not in found}
            yield News(found)
