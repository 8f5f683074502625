"""Exact answers on all that a target depends on: what can happen with no upset, and by BDDs, what
each flip can do."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from bddsynth.engines.bdd.upsets.targets import Targets
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, Lit
from bddsynth.model.run import Run, Step
from bddsynth.model.safety import Counterexample
from bddsynth.model.upsets.subject import Subject
from bddsynth.model.upsets.trace import ALARM, Target
from bddsynth.proving.flips.methods import whole
from bddsynth.proving.flips.methods.turn import Turn, attempted
from bddsynth.proving.flips.methods.wants import unfounded
from bddsynth.proving.flips.news import News
from bddsynth.proving.flips.stories import hidden
from bddsynth.proving.safety import prove
from bddsynth.runtime import work

_FIRST = work.SECOND // 2  # the work of a first try, beside that for each gate
_A_GATE = 100


def undisturbed(turn: Turn, engines: Sequence[str] = ("pdr", "bdd")) -> Iterator[News]:
    """Assertions help to prove each other, so they are tried all together, and then each alone."""
    subject, left = turn.subject, unfounded(turn.ledger, turn.subject)
    first = _FIRST + _A_GATE * subject.size
    together, alone = [tuple(left)], [(target,) for target in left]
    tiers: list[tuple[float, Callable[[], Sequence[tuple[Target, ...]]]]]
    tiers = [(first, together.copy), (first + 1, alone.copy)]
    for key, allowance in turn.attempts(tiers):
        while targets := [target for target in left if target in key]:
            builder = Builder(replace(subject.netlist, assume=(subject.game.assume,)))
            bad = builder.any(_signal(subject, target) for target in targets)
            proof = prove(builder.finish(), bad, allowance, engines)
            if proof.status == "unknown":
                tried = [key, tuple(targets)]
                yield News(tried=dict.fromkeys(tried, allowance), backstop=proof.backstop)
                break
            news = News(holds=dict.fromkeys(targets, True))
            if proof.trace:
                run, failed = _played(turn, proof.trace, targets)
                news = News(holds=dict.fromkeys(failed, False), runs=dict.fromkeys(failed, run))
            left = [target for target in left if target not in news.holds]
            yield news


def by_bdds(turn: Turn) -> Iterator[News]:
    return undisturbed(turn, ["bdd"])


def cone(turn: Turn) -> Iterator[News]:
    key, first = ("cone", turn.subject.aim), _FIRST + _A_GATE * turn.subject.size
    for _, allowance in turn.attempts([(first, lambda: [key])]):
        # No smaller try is worth making again, so this one gets all that it may.
        yield from attempted(key, max(allowance, 2 * turn.budget), exactly(turn))


def exactly(turn: Turn) -> Iterator[News]:
    ledger, subject = turn.ledger, turn.subject
    if subject.aim == "output" and ledger.unseen(subject) and turn.posed.compared:
        yield News(whole.effects(whole.analysis_of(turn.posed, subject).single))
    left = ledger.unseen(subject, traces=True)
    engine, searches = Targets(subject), []
    if subject.aim == "dangerous":
        yield News(holds={ALARM: engine.never(_signal(subject, ALARM))})
    for target in subject.targets:
        names = [name for name, own in left.items() if target in own]
        if not subject.is_paired:
            yield News(holds={target: (holds := engine.never(_signal(subject, target)))})
            names *= holds
        if names:
            search = (
                engine.differing(names) if subject.is_paired else engine.breaking(target, names)
            )
            searches.append(search)
            yield News(next(search))
    for search in searches if subject.is_witnessed else ():
        yield from map(News, search)


def _signal(subject: Subject, target: Target) -> Lit:
    return subject.alarm or FALSE if target == ALARM else subject.watched[target.label]


def _played(turn: Turn, trace: Counterexample, targets: list[Target]) -> tuple[Run, list[Target]]:
    """The run, and the targets that it ends in."""
    netlist, shown, state = turn.subject.netlist, turn.posed.shown | hidden(turn.posed), trace.start
    signals, steps = [_signal(turn.subject, target) for target in targets], []
    roots = [*signals, *shown.values(), *(latch.next for latch in netlist.latches)]
    for high in trace.inputs:
        leaves = {**state, **dict.fromkeys(high, True)}
        value = dict(zip(roots, netlist.evaluate(leaves, roots), strict=True))
        steps.append(Step({name: value[lit] for name, lit in shown.items()}))
        state = {latch.lit: value[latch.next] for latch in netlist.latches}
        if failed := [it for it, lit in zip(targets, signals, strict=True) if value[lit]]:
            break
    return Run(tuple(steps)), failed
