"""Assertions that fail only on an endless run, by the methods for those that fail at a step.

A method is run on the circuit with watchdogs. Where it proves that one never goes off, the
assertion holds. Where it finds a run that sets one off, that counts only once it is closed into a
loop; otherwise the watchdog gets more patience.
"""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import wraps
from itertools import compress

from bddsynth.engines.sat.lassos import laps
from bddsynth.engines.simulation.lassos import Lassos
from bddsynth.engines.simulation.replay import Rerun, witness
from bddsynth.engines.simulation.twins import Simulator
from bddsynth.model.netlist import Lit
from bddsynth.model.safety import Proof
from bddsynth.model.upsets.findings import Finding, Findings, missing, reaching
from bddsynth.model.upsets.structure import members, union
from bddsynth.model.upsets.subject import Subject
from bddsynth.model.upsets.trace import NO_FLIP, Target, Trace, Values
from bddsynth.model.upsets.watchdog import with_watchdogs
from bddsynth.proving.flips.ledger import Ledger
from bddsynth.proving.flips.methods.turn import Turn
from bddsynth.proving.flips.news import News
from bddsynth.proving.flips.stories import hidden

Code = Callable[[Turn], Iterator[News]]

_FIRST, _MOST = 2, 128  # rounds of a watchdog, each a latch
_FAILURES = 3  # to close the runs that were found together, after which the rest are left
_REMEMBERED = 3  # laps that have closed a loop, and are tried before a solver is asked

_Case = tuple[str, Target]  # with the flip-flop, or `NO_FLIP`


def by_watchdogs(fixed: int | None = None) -> Callable[[Code], Code]:
    """Let a method serve liveness too. One that proves nothing has a `fixed` number of rounds."""

    def decorate(method: Code) -> Code:
        @wraps(method)
        def run(turn: Turn) -> Iterator[News]:
            return _watched(turn, method, fixed) if turn.subject.aim == "live" else method(turn)

        return run

    return decorate


def undisturbed(
    turn: Turn, targets: Sequence[Target], decide: Callable[[Subject], Proof]
) -> Iterator[News]:
    """`decide` tells whether a run with no upset reaches any target. This ends with news of what
    holds, or else with none if that is unknown or the turn is overdrawn."""
    subject, closer = turn.subject, Closer(turn.subject)
    rounds = {target: _rounds(turn.ledger, (NO_FLIP, target)) for target in targets}
    while (proof := decide(timed := with_watchdogs(subject, rounds))).trace:
        start, inputs, from_start = proof.trace
        for target in compress(targets, proof.trace.ending(timed.netlist, timed.watched.values())):
            trace = Trace("breaks", NO_FLIP, -1, start, inputs, None, from_start, target)
            if lassos := closer.lassos(trace, {NO_FLIP: targets}):
                yield failing(turn, lassos)
                return
            if rounds[target] == _MOST:
                return
            rounds[target] *= 2
            yield News(tried={("rounds", NO_FLIP, target): rounds[target]})
        if turn.is_overdrawn:
            return
    holds = dict.fromkeys(targets, True) if proof.status == "proved" else {}
    yield News(holds=holds, backstop=proof.backstop)


def failing(turn: Turn, lassos: Iterable[Trace]) -> News:
    """From those with no flip."""
    shown = turn.posed.shown | hidden(turn.posed)
    runs = {it.target: witness(turn.subject, it, shown).run for it in lassos if it.target}
    return News(holds=dict.fromkeys(runs, False), runs=runs)


def with_watchdogs_so_far(ledger: Ledger, subject: Subject) -> Subject:
    """As patient as runs with no upset are known to need."""
    return with_watchdogs(subject, {it: _rounds(ledger, (NO_FLIP, it)) for it in subject.targets})


def _rounds(ledger: Ledger, case: _Case) -> int:
    """Fewer are known not to be enough."""
    keys = ("rounds", *case), ("rounds", NO_FLIP, case[1])
    return int(max(ledger.tried.get(key, _FIRST) for key in keys))


def _watched(turn: Turn, method: Code, fixed: int | None) -> Iterator[News]:
    """For each target, the method is asked about the flip-flops that may need the fewest rounds."""
    subject, ledger, closer = turn.subject, turn.ledger.including([]), Closer(turn.subject)
    while left := ledger.unseen(subject, traces=True):
        needs = {(n, it): fixed or _rounds(ledger, (n, it)) for n in left for it in left[n]}
        rounds = {it: count for (_, it), count in sorted(needs.items(), key=lambda it: -it[1])}
        rounds = {target: rounds[target] for target in subject.targets if target in rounds}
        view, is_raised = ledger.including([]), False
        for name, own in left.items():
            later = {target: False for target in own if needs[name, target] > rounds[target]}
            known = view.findings[name]
            view.findings[name] = replace(known, reaches={**known.reaches, **later})
        timed = with_watchdogs(subject, rounds, eager=fixed is not None)
        for news in method(replace(turn, ledger=view, subject=timed)):
            found = _closed(turn, closer, news.findings, ledger.unseen(subject, traces=True))
            late: dict[Hashable, float] = {
                ("rounds", name, target): 2 * rounds[target]
                for name, overdue in news.findings.items()
                for target in overdue.traces.keys() - found[name].traces.keys()
                if not fixed and rounds[target] < _MOST
            }
            is_raised |= bool(late)
            ledger.record("", news := replace(news, findings=found, tried={**news.tried, **late}))
            yield news
        if not is_raised or turn.is_over:
            return


def _closed(
    turn: Turn, closer: "Closer", overdue: Findings, left: Mapping[str, Collection[Target]]
) -> Findings:
    """What follows for the assertions from what was found of their watchdogs."""
    found = {
        name: missing(target for target, reaches in own.reaches.items() if not reaches)
        for name, own in overdue.items()
    }
    wanted, failures = {name: set(own) for name, own in left.items()}, 0
    traces = [trace for own in overdue.values() for trace in own.traces.values()]
    for trace in sorted(traces, key=lambda it: len(it.inputs)):
        if trace.target in wanted.get(trace.flip_flop, ()):
            lassos = closer.lassos(trace, wanted)
            for lasso in lassos:
                assert lasso.target
                name = lasso.flip_flop
                found[name] = found.get(name, Finding()).meet(reaching(lasso.target, lasso))
                wanted[name].remove(lasso.target)
            if (failures := failures + (not lassos)) == _FAILURES or turn.is_overdrawn:
                break
    return found


class Closer:
    """It goes on from the end of a run with inputs that repeat, and tries those on other flips."""

    def __init__(self, subject: Subject) -> None:
        self._subject, self._simulator, self._lassos = subject, Simulator(subject), Lassos(subject)
        self._useful: list[Sequence[Values]] = []

    def lassos(self, trace: Trace, wanted: Mapping[str, Collection[Target]]) -> list[Trace]:
        """None at all, unless the trace itself can be closed."""
        subject = self._subject
        trace = replace(trace, start={it.lit: trace.start[it.lit] for it in subject.latches})
        assert trace.target
        stem, often = tuple(trace.inputs), subject.often[trace.target.label]
        rerun = Rerun(self._simulator, trace, wanted)
        for lap in self._candidates(stem, rerun.path, often):
            # The first lap lets the circuit settle.
            onward = rerun.followed_by(lap)
            starved = self._lassos.starved(onward.state, onward.ones, lap)
            if union(starved[lit] for lit in often) & onward.alive & 1:
                break
        else:
            # Its last steps may have left a loop.
            firsts = {state: at for at, state in reversed(list(enumerate(rerun.path)))}
            again = [at + 1 for at, state in enumerate(rerun.path) if firsts[state] < at]
            if again and trace.cycle < again[-1] < len(stem):
                return self.lassos(replace(trace, inputs=stem[: again[-1]]), wanted)
            return []
        self._useful = [lap, *(it for it in self._useful if it != lap)][:_REMEMBERED]
        looped = replace(trace, inputs=(*stem, *lap, *lap), loop=len(stem) + len(lap))
        found: dict[tuple[str, Target], Trace] = {}
        for target in subject.targets:
            hit = union(starved[lit] for lit in subject.often[target.label]) & onward.alive
            for name, cycle in map(rerun.case, members(hit)):
                if target in wanted.get(name, ()) and (name, target) not in found:
                    found[name, target] = replace(
                        looped, flip_flop=name, cycle=cycle, target=target
                    )
        return list(found.values())

    def _candidates(
        self, stem: Sequence[Values], path: Sequence[bytes], often: Sequence[Lit]
    ) -> Iterator[Sequence[Values]]:
        """`path` has the state after each step of `stem`, which may already have gone round."""
        yield from self._useful
        lits = (latch.lit for latch in self._subject.latches)
        end = dict(zip(lits, map(bool, path[-1]), strict=True))
        for lit in often:
            yield from laps(self._subject, end, lit)
        visits = [at + 1 for at, state in enumerate(path[:-1]) if state == path[-1]]
        for at in visits[::-1][:_FAILURES]:
            yield stem[at:]
