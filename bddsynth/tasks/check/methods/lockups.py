"""Whether a flip locks the circuit up, and what else can be told of its verdict.

A lock-up is ruled out by damage that dies out, or that inputs can overwrite. It is shown by BDDs on
a closed part, or by a run that ends beyond a fence.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import cycle, islice, product

from bddsynth.engines.bdd.parts.fences import fence
from bddsynth.engines.bdd.parts.homes import home
from bddsynth.engines.sat.ancestry import Ancestry
from bddsynth.engines.sat.induction import Induction
from bddsynth.engines.sat.loading import loadable
from bddsynth.engines.sat.synchronising import forced
from bddsynth.engines.simulation.converging import converging
from bddsynth.engines.simulation.flushing import Flushing
from bddsynth.engines.simulation.injection import Injection
from bddsynth.engines.simulation.suspects import resting, suspects
from bddsynth.engines.simulation.twins import Simulator
from bddsynth.model.names import words as words_of
from bddsynth.model.netlist import FALSE, TRUE
from bddsynth.model.upsets import parts
from bddsynth.model.upsets.findings import CAN_RETURN, LEAVES, STUCK, each
from bddsynth.model.upsets.regions import Fences, Home
from bddsynth.model.upsets.subject import Invariant, Subject
from bddsynth.tasks.check import exact
from bddsynth.tasks.check.methods.first_look import gathered
from bddsynth.tasks.check.methods.plan import Plan, Planner, growing, patiently
from bddsynth.tasks.check.question import Posed
from bddsynth.tasks.check.workers import Job, News, within

_CONFLICTS = 5000
_WORK = 10**9
# Flip-flops in a part, and seconds for its BDDs.
_CLOSED = [(32, 2), (100, 4), (200, 8), (100, 20), (400, 60)]
_WINDOWS = [(10, 0.4), (24, 1), (48, 2), (64, 10)]
_HOMES = [(24, 2), (48, 3), (100, 5), (200, 20)]
_UNROLLABLE = 15_000  # gates
_SEQUENCES = [8, 32, 128]  # cycles
_BATCH = 4.0  # seconds of windows in one job
_FLIP_CYCLES = [12, 80, 30, 300, 4, 1000, 150, 5000]


class Lockups(Planner):
    def plans(self) -> dict[str, Plan]:
        """Each new home, and each new trap, adds a plan."""
        whole = self.posed.whole
        plans = {"BDDs for a home": self._homes(), "loading": self._loading()}
        if whole.alarm is None:
            plans["BDDs on windows"] = self._windows()
        traps = sum(found.logic.outputs["lost"] != FALSE for found in self.lemmas("fence"))
        for scope in self._scopes:
            where = "" if scope is whole else " in the core"
            for number, start in enumerate(self.lemmas("home"), 1):
                if start.state.keys() <= scope.place.keys():
                    plans[f"flushing from home {number}{where}"] = self._flushing(scope, start)
            plans[f"flushing{where}"] = self._flushing(scope, None)
            plans[f"induction{where}"] = self._induction(scope)
            if whole.alarm is None:
                plans[f"injection{where}"] = self._injection(scope)
                if traps:
                    plans[f"injection{where}, {traps} traps"] = islice(self._injection(scope), 1)
        plans["BDDs on closed parts"] = self._closed_parts()
        plans["synchronising"] = self._synchronising()
        if whole.alarm is None:
            plans["states with no past"] = self._ancestry()
        return plans

    @property
    def is_open(self) -> bool:
        return bool(self._doubtful)

    @property
    def _scopes(self) -> list[Subject]:
        posed = self.posed
        return (
            [posed.core, posed.whole] if posed.bystanders and posed.core.latches else [posed.whole]
        )

    @property
    def _doubtful(self) -> list[str]:
        """Those that may or may not lock up, with or without the bystanders."""
        return self.ledger.where(lambda found: None in (found.locks_up, found.harmful))

    @property
    def _unproved(self) -> list[str]:
        """Those that may stay out for ever, but have not been seen to."""
        return self.ledger.where(lambda it: it.verdicts - STUCK.verdicts and it.verdict is None)

    def _induction(self, scope: Subject) -> Plan:
        if names := self.ledger.unsettled(scope):
            yield Job(partial(_merge, self.posed, scope, self.invariant, names), 20)

    def _loading(self) -> Plan:
        if names := self.ledger.where(lambda it: "stays_legal" in it.verdicts and not it.verdict):
            yield Job(partial(_load, self.posed.whole, self.invariant, names), 20)

    def _flushing(self, scope: Subject, start: Home | None) -> Plan:
        for turn, seconds in enumerate(growing(0.7 + len(scope.netlist.gates) / 10_000, 8)):
            if not (names := self.ledger.unsettled(scope)):
                return
            flush = partial(Flushing, scope, self.invariant, names, next(self.seeds), start)
            work = partial(_flush, self.posed, scope, flush, 256 << min(turn, 5), seconds)
            yield Job(work, patiently(seconds))

    def _synchronising(self) -> Plan:
        scope = self._scopes[0]
        if scope.game.assume == TRUE and len(scope.netlist.gates) <= _UNROLLABLE:
            for seconds in growing(2.5, 8):
                if not self.ledger.unsettled(scope):
                    return
                shared = (it.state for it in self.lemmas("home") if it.is_shared)
                known, seed = dict(max(shared, key=len, default={})), next(self.seeds)
                work = partial(_synchronise, self.simulator(scope), known, seed, seconds)
                yield Job(work, patiently(seconds))

    def _homes(self) -> Plan:
        tried = set()
        for size, seconds in _HOMES:
            part = parts.control(self._scopes[0], size)
            if self._doubtful and part and part.latches not in tried:
                tried.add(part.latches)
                yield Job(partial(_home, part, self.invariant), seconds)

    def _closed_parts(self) -> Plan:
        posed, whole = self.posed, self.posed.whole
        if not whole.is_unconstrained:
            yield Job(partial(exact.assumptions, posed), 10)
        for size, seconds in _CLOSED:
            for pairs in (False, True):
                wanted = [*self._doubtful, *self._unproved]
                found = parts.closed(whole, wanted, size, pairs)
                if posed.bystanders and not pairs and 0 < len(posed.core.latches) <= size:
                    found.insert(0, posed.core)
                for part in found:
                    is_new = ("part", tuple(part.place)) not in self.ledger.lemmas
                    if is_new and not part.place.keys().isdisjoint(
                        [*self._doubtful, *self._unproved]
                    ):
                        yield Job(partial(exact.closed_part, posed, part), seconds)

    def _windows(self) -> Plan:
        whole = self.posed.whole
        for size, seconds in _WINDOWS:
            windows = parts.windows(
                whole, self.invariant, self._doubtful, size, size == _WINDOWS[0][0]
            )
            while batch := list(islice(windows, max(1, int(_BATCH / seconds)))):
                work = partial(_fence, whole, self.invariant, batch)
                yield Job(work, seconds * len(batch))

    def _injection(self, scope: Subject) -> Plan:
        cycles = cycle(_FLIP_CYCLES)
        for turn, seconds in enumerate(growing(0.7, 4)):
            names = self.ledger.unsettled(scope)
            if scope is self.posed.whole and (not names or turn % 3 == 0):
                names = list(dict.fromkeys([*names, *self._unproved]))
            if not names:
                return
            inject = partial(
                Injection, self.simulator(scope), self._fences(scope), next(self.seeds)
            )
            moments = list(islice(cycles, 2))
            work = partial(_inject, self.posed, scope, inject, names, moments, seconds)
            yield Job(work, patiently(seconds))

    def _ancestry(self) -> Plan:
        whole = self.posed.whole
        for seconds in growing(4, 8):
            if not (names := self._unproved):
                return
            if self._doubtful:  # it decides no lock-up
                seconds = 0.3
            simulator, fences = self.simulator(whole), self._fences(whole)
            work = partial(_orphans, simulator, fences, names, next(self.seeds), seconds)
            yield Job(work, patiently(seconds))

    def _fences(self, scope: Subject) -> Fences:
        return Fences(scope, self.invariant, self.lemmas("fence"))


def _orphans(
    simulator: Simulator, fences: Fences, names: list[str], seed: int, seconds: float
) -> Iterator[News]:
    """A state that shows one bit of a word to be stuck mostly does so for the others too."""
    subject, left = simulator.subject, dict.fromkeys(names)
    ancestry = Ancestry(subject, fences)
    words = {name: bits for bits in words_of(names).values() for name in bits}
    for suspect in filter(None, within(seconds, suspects(simulator, left, seed))):
        if ancestry.has_none(suspect.state, subject.place[suspect.name]):
            others = (name for name in words[suspect.name] if name in left)
            lost = [
                name for name in others if ancestry.has_none(suspect.state, subject.place[name])
            ]
            found = each(lost, LEAVES)
            for name, trace in resting(simulator, suspect, lost or [suspect.name]).items():
                found[name] = replace(STUCK, evidence=trace)
                del left[name]
            yield News(found)


def _merge(posed: Posed, scope: Subject, invariant: Invariant, names: list[str]) -> Iterator[News]:
    induction = Induction(scope, invariant, _CONFLICTS)
    for found in gathered(induction, induction.merging(names), _WORK):
        yield News(exact.lifted(posed, scope, found))


def _load(subject: Subject, invariant: Invariant, names: list[str]) -> Iterator[News]:
    return map(News, loadable(subject, invariant, names))


def _flush(
    posed: Posed, scope: Subject, flush: "partial[Flushing]", longest: int, seconds: float
) -> Iterator[News]:
    for names in within(seconds, flush().flushed(longest)):
        yield News(exact.lifted(posed, scope, each(names, CAN_RETURN)))


def _home(part: Subject, invariant: Invariant) -> Iterator[News]:
    yield News(lemmas={("home", len(part.latches)): home(part)})
    yield from _fence(part, invariant, [frozenset(part.place)])


def _synchronise(
    simulator: Simulator, known: dict[str, bool], seed: int, seconds: float
) -> Iterator[News]:
    subject, before = simulator.subject, len(known)
    for turn, length in within(seconds, enumerate(cycle(_SEQUENCES))):
        sequence, guessed = converging(simulator, known, length, seed << 20 | turn)
        if sequence:
            known = max(known, forced(subject, known, sequence, guessed), key=len)
        if len(known) == len(subject.latches):
            break
    if len(known) > before:
        yield News(lemmas={("home", "shared", seed): Home(known, is_shared=True)})


def _fence(subject: Subject, invariant: Invariant, windows: list[frozenset[str]]) -> Iterator[News]:
    for window in windows:
        yield News(lemmas={("fence", window): fence(subject, invariant, window)})


def _inject(
    posed: Posed,
    scope: Subject,
    inject: "partial[Injection]",
    names: list[str],
    moments: list[int],
    seconds: float,
) -> Iterator[News]:
    injection = inject()
    for still, moment in within(seconds, product((False, True), moments)):
        found = injection.run(names, moment, still)
        yield News(exact.lifted(posed, scope, found))
        if not (names := [name for name in names if not (name in found and found[name].locks_up)]):
            return
