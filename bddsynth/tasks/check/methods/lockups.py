"""Whether a flip locks the circuit up, and what else can be told of its verdict.

A lock-up is ruled out by damage that dies out, or that inputs can overwrite. It is shown by BDDs on
a closed part, or by a run that ends beyond a fence.
"""

from functools import partial
from itertools import cycle, islice

from bddsynth.engines.simulation.flushing import Flushing
from bddsynth.engines.simulation.injection import Injection
from bddsynth.model.netlist import FALSE, TRUE
from bddsynth.model.upsets import parts
from bddsynth.model.upsets.findings import STUCK
from bddsynth.model.upsets.regions import Fences, Home
from bddsynth.model.upsets.subject import Subject
from bddsynth.tasks.check import exact
from bddsynth.tasks.check.methods import lockup_jobs as jobs
from bddsynth.tasks.check.methods.plan import Plan, Planner, growing, patiently
from bddsynth.tasks.check.workers import Job

# Flip-flops in a part, and seconds for its BDDs.
_CLOSED = [(32, 2), (100, 4), (200, 8), (100, 20), (400, 60)]
_WINDOWS = [(10, 0.4), (24, 1), (48, 2), (64, 10)]
_HOMES = [(24, 2), (48, 3), (100, 5), (200, 20)]
_UNROLLABLE = 15_000  # gates
_BATCH = 4.0  # seconds of windows in one job
_FLIP_CYCLES = [12, 80, 30, 300, 4, 1000, 150, 5000]


class Lockups(Planner):
    def plans(self) -> dict[str, Plan]:
        """Each new home, and each new trap, adds a plan."""
        whole = self.posed.whole
        plans = {"BDDs for a home": self._homes(), "loading": self._loading()}
        plans["BDDs on windows"] = self._windows()
        traps = sum(found.logic.outputs["lost"] != FALSE for found in self.lemmas("fence"))
        for scope in self._scopes:
            where = "" if scope is whole else " in the core"
            for number, start in enumerate(self.lemmas("home"), 1):
                if start.state.keys() <= scope.place.keys():
                    plans[f"flushing from home {number}{where}"] = self._flushing(scope, start)
            plans[f"flushing{where}"] = self._flushing(scope, None)
            plans[f"induction{where}"] = self._induction(scope)
            plans[f"injection{where}"] = self._injection(scope)
            if traps:
                plans[f"injection{where}, {traps} traps"] = islice(self._injection(scope), 1)
        plans["BDDs on closed parts"] = self._closed_parts()
        plans["synchronising"] = self._synchronising()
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
            yield Job(partial(jobs.merge, self.posed, scope, self.invariant, names), 20)

    def _loading(self) -> Plan:
        if names := self.ledger.where(lambda it: "stays_legal" in it.verdicts and not it.verdict):
            yield Job(partial(jobs.load, self.posed.whole, self.invariant, names), 20)

    def _flushing(self, scope: Subject, start: Home | None) -> Plan:
        for turn, seconds in enumerate(growing(0.7 + len(scope.netlist.gates) / 10_000, 8)):
            if not (names := self.ledger.unsettled(scope)):
                return
            flush = partial(Flushing, scope, self.invariant, names, next(self.seeds), start)
            work = partial(jobs.flush, self.posed, scope, flush, 256 << min(turn, 5), seconds)
            yield Job(work, patiently(seconds))

    def _synchronising(self) -> Plan:
        scope = self._scopes[0]
        if scope.game.assume == TRUE and len(scope.netlist.gates) <= _UNROLLABLE:
            for seconds in growing(2.5, 8):
                if not self.ledger.unsettled(scope):
                    return
                shared = (it.state for it in self.lemmas("home") if it.is_shared)
                known, seed = dict(max(shared, key=len, default={})), next(self.seeds)
                work = partial(jobs.synchronise, self.simulator(scope), known, seed, seconds)
                yield Job(work, patiently(seconds))

    def _homes(self) -> Plan:
        for size, seconds in _HOMES:
            part = parts.control(self._scopes[0], size)
            if self._doubtful and part and ("home", len(part.latches)) not in self.ledger.lemmas:
                yield Job(partial(jobs.find_home, part, self.invariant), seconds)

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
                work = partial(jobs.find_fences, whole, self.invariant, batch)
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
            work = partial(jobs.inject, self.posed, scope, inject, names, moments, seconds)
            yield Job(work, patiently(seconds))

    def _ancestry(self) -> Plan:
        whole = self.posed.whole
        for seconds in growing(4, 8):
            if not (names := self._unproved):
                return
            if self._doubtful:  # it decides no lock-up
                seconds = 0.3
            simulator, fences = self.simulator(whole), self._fences(whole)
            work = partial(jobs.orphans, simulator, fences, names, next(self.seeds), seconds)
            yield Job(work, patiently(seconds))

    def _fences(self, scope: Subject) -> Fences:
        return Fences(scope, self.invariant, self.lemmas("fence"))
