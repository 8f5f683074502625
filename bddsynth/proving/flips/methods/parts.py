"""BDDs on parts of a circuit that is too large for them, and what those say of the whole."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import get_args

from bddsynth.engines.bdd.parts.fences import cut_out, fence
from bddsynth.engines.bdd.parts.homes import home, open_homes
from bddsynth.engines.bdd.upsets.analysis import UpsetAnalysis
from bddsynth.engines.simulation.forgetting import forgotten, idles, tainted
from bddsynth.engines.simulation.ternary import Ternary
from bddsynth.model.netlist import leaves_of
from bddsynth.model.upsets import parts
from bddsynth.model.upsets.findings import (
    CAN_RETURN,
    LEAVES,
    LOCKS_UP,
    STUCK,
    Finding,
    Findings,
    Span,
    blank,
)
from bddsynth.model.upsets.subject import Subject
from bddsynth.model.verdicts import Flip, Verdict
from bddsynth.proving.flips.methods import whole
from bddsynth.proving.flips.methods.turn import Key, Turn, attempted
from bddsynth.proving.flips.methods.wants import doubtful, for_parts
from bddsynth.proving.flips.news import News
from bddsynth.proving.flips.question import Posed
from bddsynth.runtime import work

# The most flip-flops in a part, and the seconds' worth of work that its BDDs get at first.
_CLOSED = {32: 0.4, 100: 1.5, 200: 4, 400: 15}
_HOMES = {24: 0.4, 48: 1.5, 100: 4, 200: 15}
_WINDOWS = {10: 0.4, 24: 1, 48: 2, 64: 8}


def independent(turn: Turn) -> Iterator[News]:
    """Parts that the rest of the circuit cannot keep from coming back: those that share no signal
    with it, and the one that is left when all is taken away that inputs can overwrite."""
    subject, ternary = turn.subject, Ternary(turn.subject)
    wanted = subject.mask(for_parts(turn.ledger))
    separate = parts.separate(subject)
    stubborn = parts.closure(subject, forgotten(ternary).kept)
    masks = [it for it in dict.fromkeys([*separate, stubborn]) if it & wanted]

    def keys(size: int) -> list[tuple[str, int]]:
        most = min(size, len(subject.latches) - 1)
        return [("independent", it) for it in masks if it.bit_count() <= most]

    for key, allowance in turn.attempts(_tiers(_CLOSED, keys)):
        steps = _closed(turn.posed, key[1], ternary, key[1] in separate)
        yield from attempted(key, allowance + 40 * subject.size, steps)


def closed(turn: Turn) -> Iterator[News]:
    posed, subject, ternary = turn.posed, turn.subject, Ternary(turn.subject)
    wanted = subject.mask(for_parts(turn.ledger))
    decided = 0

    def keys(size: int) -> Iterator[tuple[str, int]]:
        masks = [it for pairs in (False, True) for it in parts.closed(subject, wanted, size, pairs)]
        if posed.bystanders and 0 < len(posed.core.latches) <= size:
            masks.insert(0, subject.mask(posed.core.place))
        return (("closed", it) for it in masks if it & wanted & ~decided)

    if not subject.is_unconstrained and "assumptions" not in turn.ledger.tried:
        yield from attempted("assumptions", 10 * work.SECOND, whole.assumptions(posed))
    for key, allowance in turn.attempts(_tiers(_CLOSED, keys)):
        for news in attempted(key, allowance + 40 * subject.size, _closed(posed, key[1], ternary)):
            decided |= subject.mask(name for name, it in news.findings.items() if it.verdict)
            yield news


def homes(turn: Turn) -> Iterator[News]:
    """For the control: as a closed part, or where it reads its own data, with that cut away."""
    subject = turn.subject

    def keys(size: int) -> list[tuple[str, int]]:
        found = [("home", parts.control(subject, size))]
        if (mask := parts.steering(subject)).bit_count() <= size:
            found += [("open home", mask)] * (mask != parts.closure(subject, mask))
        return [key for key in found if key[1]]

    for (kind, mask), allowance in turn.attempts(_tiers(_HOMES, keys)):
        steps = _home(turn, mask) if kind == "home" else _open_homes(subject, mask)
        yield from attempted((kind, mask), allowance + 5 * subject.size, steps)


def windows(turn: Turn) -> Iterator[News]:
    subject, ledger = turn.subject, turn.ledger

    def keys(size: int) -> Iterator[frozenset[str]]:
        is_first = size == min(_WINDOWS)
        return parts.windows(subject, ledger.invariant, doubtful(ledger), size, is_first)

    for window, allowance in turn.attempts(_tiers(_WINDOWS, keys)):
        yield from attempted(window, allowance + subject.size, _fenced(turn, subject, window))


def lifted(posed: Posed, part: Subject, findings: Findings) -> Findings:
    """While a closed part is out of its legal states, so is the circuit. That the part is back says
    nothing of the rest, unless the rest are bystanders."""
    if len(part.latches) == len(posed.whole.latches):
        return findings
    is_inside = posed.bystanders.isdisjoint(part.place)
    is_core = is_inside and len(part.latches) == len(posed.core.latches)
    # An `x` may bring the part back unheard, and the alarm still come while the rest is out.
    may_slip = part.alarm is not None and not part.netlist.unknowns.isdisjoint(part.inputs)

    def lift(found: Finding) -> Finding:
        found = blank(part).meet(found)
        if found.locks_up and not may_slip:
            harmful = is_inside or None
            return replace(
                LOCKS_UP, harmful=harmful, stays_out=found.stays_out, evidence=found.evidence
            )
        known = Finding(harmful=False if is_core and found.harmful is False else None)
        if part.alarm is not None:  # it may yet be raised before the rest is back
            return known if "stays_legal" in found.verdicts else known.meet(LEAVES)
        if found.verdicts <= STUCK.verdicts:
            return replace(known, verdicts=STUCK.verdicts, evidence=found.evidence)
        return replace(known, cycles=Span(found.cycles.least))

    return {name: lift(found) for name, found in findings.items()}


def _tiers(
    sizes: Mapping[int, float], keys: Callable[[int], Iterable[Key]]
) -> list[tuple[float, Callable[[], Iterable[Key]]]]:
    return [(seconds * work.SECOND, partial(keys, size)) for size, seconds in sizes.items()]


def _home(turn: Turn, mask: int) -> Iterator[News]:
    part = turn.subject.masked(mask)
    yield News(homes=list(filter(None, [home(part)])))
    yield from _fenced(turn, part, frozenset(part.place))


def _open_homes(subject: Subject, mask: int) -> Iterator[News]:
    window = cut_out(subject, set(subject.names(mask)))
    # A few that take in data cannot be steered. If most do, inputs may yet keep the data out.
    loose = set(window.names(tainted(Ternary(window)))) - subject.part([]).place.keys()
    if 2 * len(loose) < len(window.latches):
        window = cut_out(subject, window.place.keys() - loose)
    for found in open_homes(window):
        yield News(homes=[found])


def _fenced(turn: Turn, subject: Subject, window: frozenset[str]) -> Iterator[News]:
    yield News(fences=list(filter(None, [fence(subject, turn.ledger.invariant, window)])))


def _closed(posed: Posed, mask: int, ternary: Ternary, is_separate: bool = False) -> Iterator[News]:
    part = posed.whole.masked(mask)
    work.spend(3 * posed.whole.size)
    analysis = whole.analysis_of(posed, part)
    single = analysis.single
    whole.warn_of_excuses(single)
    found = lifted(posed, part, {name: Finding.of(it) for name, it in single.verdicts.items()})
    yield News(found)
    if stuck := [name for name in found if found[name].verdicts <= STUCK.verdicts]:
        leads = single.witnesses(None)
        yield News(whole.evidence(posed, {name: leads[name] for name in stuck}, posed.bystanders))
        yield News(whole.staying_out({name: single for name in stuck if found[name].locks_up}))
    if any(flip.verdict != "locks_up" for flip in single.verdicts.values()):
        yield News(_once_forgotten(analysis, part, mask, ternary))
        if is_separate:
            yield News(_beside_the_rest(analysis, part, mask, ternary))


def _once_forgotten(
    analysis: UpsetAnalysis, part: Subject, mask: int, ternary: Ternary
) -> Findings:
    """Let the part come back, and then the rest forget all that came before. The circuit is then
    where a run with no upset would be, which led the part there and had the same inputs after."""
    kept, cycles = forgotten(ternary, mask)
    if kept or part.watchers:
        return {}
    netlist, found = part.netlist, {}
    ports = {lit for name, lit in netlist.inputs.items() if name not in netlist.unknowns}
    can_go_on = leaves_of(netlist.gates, [part.game.assume]) <= ports
    # Under fairness, a part that is sure to come back may not be one that can be brought back.
    is_steered = can_go_on and not (part.game.assume_often and netlist.unknowns)
    is_bounded = cycles is not None and part.alarm is None
    for name, flip in analysis.single.verdicts.items():
        if flip.verdict in ("stays_legal", "recovers") and is_bounded:
            longest = None if flip.cycles is None else flip.cycles + (cycles or 0)
            found[name] = _at_worst(Flip("recovers", longest))
        elif flip.verdict != "locks_up" and is_steered:
            found[name] = CAN_RETURN
    return found


def _beside_the_rest(
    analysis: UpsetAnalysis, part: Subject, mask: int, ternary: Ternary
) -> Findings:
    rest = (1 << len(ternary.subject.latches)) - 1 & ~mask
    is_idle = idles(ternary, rest)
    if not (is_idle or part.is_unconstrained):
        return {}
    verdicts = analysis.returning(is_idle)
    if is_idle and verdicts is analysis.single.verdicts:
        return {name: Finding.of(flip) for name, flip in verdicts.items()}
    if is_idle and part.alarm is None:
        return {name: _at_worst(flip) for name, flip in verdicts.items()}
    if part.alarm is not None and part.netlist.unknowns:
        return {}
    return {name: CAN_RETURN for name, flip in verdicts.items() if flip.verdict != "locks_up"}


def _at_worst(flip: Flip) -> Finding:
    order = [verdict for verdict in get_args(Verdict) if verdict != "detected"]
    verdicts = frozenset(order[: order.index(flip.verdict) + 1])
    return Finding(verdicts, Span() if flip.cycles is None else Span(0, flip.cycles))
