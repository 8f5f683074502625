"""Exact answers on all that a target depends on: what can happen with no upset, and by BDDs, what
each flip can do."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from bddsynth.engines.bdd.upsets.targets import Targets
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, Lit
from bddsynth.model.run import Run, Step
from bddsynth.model.safety import Counterexample, Proof
from bddsynth.model.upsets.findings import each, missing
from bddsynth.model.upsets.subject import Subject
from bddsynth.model.upsets.trace import ALARM, Target
from bddsynth.proving.flips.ledger import SMALL_CONES
from bddsynth.proving.flips.methods import whole
from bddsynth.proving.flips.methods.turn import RETRY, Turn, attempted
from bddsynth.proving.flips.methods.wants import SMALL, unfounded, untimed
from bddsynth.proving.flips.narrowing import narrowed
from bddsynth.proving.flips.news import News
from bddsynth.proving.flips.stories import hidden
from bddsynth.proving.safety import localized, prove
from bddsynth.runtime import work

_FIRST, _A_GATE = work.SECOND // 2, 70  # the least work of a first try, and that for each gate
_ALIKE = 4  # latches by which the cones of two assertions may differ, if they are to share BDDs
_EASY = 64  # latches in the cone of an assertion, beyond which BDDs wait for a larger budget


def undisturbed(turn: Turn, engines: Sequence[str] = ()) -> Iterator[News]:
    """Assertions help to prove each other, so they are tried all together, and then each alone.
    BDDs on those are left to `cone`."""
    subject, left = turn.subject, unfounded(turn.ledger, turn.subject)
    engines = engines or (["pdr", "bdd"] if subject.is_paired else ["pdr"])
    first = max(_FIRST // RETRY, _A_GATE * subject.size)  # hard ones must not hold up the easy
    together, alone = [tuple(left)], [(target,) for target in left]
    tiers: list[tuple[float, Callable[[], Sequence[tuple[Target, ...]]]]]
    tiers = [(first, together.copy), (first + 1, alone.copy)]
    for key, allowance in turn.attempts(tiers):
        while targets := [target for target in left if target in key]:
            before, is_midway = len(left), False
            for news in _attempt(turn, targets, partial(_decided, allowance, engines)):
                left = [target for target in left if target not in news.holds]
                is_midway = bool(news.tried)  # a watchdog has just been given more patience
                yield news
            if is_midway and turn.is_overdrawn:
                return
            if len(left) == before:
                yield News(tried=dict.fromkeys([key, tuple(targets)], allowance))
                break


def _attempt(
    turn: Turn, targets: list[Target], decide: Callable[[Subject], Proof]
) -> Iterator[News]:
    subject = turn.subject
    if subject.aim == "live":
        from bddsynth.proving.flips.methods import liveness

        yield from liveness.undisturbed(turn, targets, decide)
        return
    proof = decide(replace(subject, targets=tuple(targets)))
    if proof.trace:
        run, failed = _played(turn, proof.trace, targets)
        yield News(holds=dict.fromkeys(failed, False), runs=dict.fromkeys(failed, run))
    else:
        holds = dict.fromkeys(targets, True) if proof.status == "proved" else {}
        yield News(holds=holds, backstop=proof.backstop)


def _decided(allowance: float, engines: Sequence[str], subject: Subject) -> Proof:
    builder = Builder(replace(subject.netlist, assume=(subject.game.assume,)))
    bad = builder.any(_signal(subject, target) for target in subject.targets)
    return prove(builder.finish(), bad, allowance, engines)


def localization(turn: Turn) -> Iterator[News]:
    """If an assertion holds whatever a flip-flop does, then no flip of it breaks the assertion."""
    from bddsynth.proving.flips.methods.liveness import with_watchdogs_so_far

    ledger, subject = turn.ledger, turn.subject
    open_ = set[Target]().union(*ledger.unseen(subject).values())
    keys = [("localization", it) for it in subject.targets if it in open_ and ledger.holds.get(it)]
    for key, allowance in turn.attempts([(max(_FIRST, _A_GATE * subject.size), keys.copy)]):
        part = narrowed(subject, [target := key[1]])
        part = with_watchdogs_so_far(ledger, part) if target.aim == "live" else part
        netlist = replace(part.netlist, assume=(part.game.assume,))
        if (kept := localized(netlist, part.watched[target.label], allowance)) is None:
            yield News(tried={key: allowance})
        else:
            idle = (name for name, lit in subject.lits(subject.exposed).items() if lit not in kept)
            yield News(each(idle, missing([target])), tried={key: math.inf})


def by_bdds(turn: Turn) -> Iterator[News]:
    return undisturbed(turn, ["bdd"])


def cone(turn: Turn) -> Iterator[News]:
    is_served = SMALL_CONES in turn.ledger.work and not turn.subject.is_paired
    left = (it for it in _parts(turn) if not (is_served and _is_easy(it)))
    parts = {("cone", *part.targets): part for part in left if len(part.latches) <= SMALL}

    def first(part: Subject) -> float:
        growth = 1 if part.is_paired else max(1, len(part.latches) / _EASY) ** 3
        return growth * (_FIRST + _A_GATE * part.size)

    for key, allowance in turn.attempts([(first(it), [key].copy) for key, it in parts.items()]):
        # No smaller try is worth making again, so this one gets all that it may.
        allowance = max(allowance, 2 * turn.budget / len(parts))
        yield from attempted(key, allowance, _exactly(turn, parts[key]))


def small_cones(turn: Turn) -> Iterator[News]:
    """BDDs mostly decide an assertion that depends on few latches, but nothing tells how much work
    that takes. So they are never started afresh. What holds with no upset comes first, since no
    flip can be blamed before that is known."""
    turns = [replace(turn, subject=it) for it in turn.posed.asked if not it.is_paired]
    small = [(own, part) for own in turns for part in _parts(own) if _is_easy(part)]
    later = []
    for own, part in sorted(small, key=lambda it: len(it[1].latches)):
        yield (news := _with_no_upset(own, part, engine := Targets(part)))
        later.append(_with_flips(own, part, engine, news.holds))
    while later:
        yield from later.pop(0)


def _is_easy(part: Subject) -> bool:
    """Voted copies take the same next value, and BDDs search with one of them."""
    return len({(latch.next, latch.init) for latch in part.latches}) <= _EASY


def exactly(turn: Turn) -> Iterator[News]:
    for part in _parts(turn):
        yield from _exactly(turn, part)


def _parts(turn: Turn) -> list[Subject]:
    """Assertions that are still open share BDDs if they depend on nearly the same latches."""
    ledger, subject = turn.ledger, turn.subject
    if subject.is_paired:
        return [subject]
    open_ = {*unfounded(ledger, subject)}.union(*ledger.unseen(subject, traces=True).values())
    cones = {it: frozenset(narrowed(subject, [it]).place) for it in subject.targets if it in open_}
    groups: dict[frozenset[str], list[Target]] = {}
    for target, own in sorted(cones.items(), key=lambda it: len(it[1])):
        first = next((it for it in groups if len(it ^ own) <= _ALIKE), own)
        groups.setdefault(first, []).append(target)
    return [narrowed(subject, targets) for targets in groups.values()]


def _exactly(turn: Turn, part: Subject) -> Iterator[News]:
    ledger = turn.ledger
    is_compared = part.aim == "output" and turn.posed.compared
    if is_compared and (ledger.unseen(part) or untimed(ledger, part)):
        yield News(whole.effects(whole.analysis_of(turn.posed, part).single))
    yield (news := _with_no_upset(turn, part, engine := Targets(part)))
    yield from _with_flips(turn, part, engine, news.holds)


def _with_no_upset(turn: Turn, part: Subject, engine: Targets) -> News:
    if part.is_paired:
        is_asked = part.aim == "dangerous"
        return News(holds={ALARM: engine.never(_signal(part, ALARM))} if is_asked else {})
    idle = (name for name in turn.subject.exposed if name not in part.place)
    holds = {target: engine.holds(target) for target in part.targets}
    return News(each(idle, missing(part.targets)), holds=holds)


def _with_flips(
    turn: Turn, part: Subject, engine: Targets, holds: Mapping[Target, bool]
) -> Iterator[News]:
    ledger, searches = turn.ledger, []
    left = ledger.unseen(part, traces=True)
    for target in part.targets:
        names = [name for name, own in left.items() if target in own]
        if names and (part.is_paired or holds[target]):
            searches.append(
                engine.differing(names) if part.is_paired else engine.breaking(target, names)
            )
            yield News(next(searches[-1]))
        elif target.aim == "live" and not holds[target] and target not in ledger.runs:
            from bddsynth.proving.flips.methods import liveness

            yield liveness.failing(turn, engine.lassos(target))
    for search in searches if part.is_witnessed else ():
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
