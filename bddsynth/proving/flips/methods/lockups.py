"""Whether a flip locks the circuit up, by simulation and SAT, and by the lemmas of `parts`.

A lock-up is ruled out by damage that dies out, or that inputs can overwrite. It is shown by a run
that ends beyond a fence.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count, cycle, islice

from bddsynth.engines.sat.ancestry import Ancestry
from bddsynth.engines.sat.correspondence import correspondence
from bddsynth.engines.sat.induction import Induction
from bddsynth.engines.sat.loading import loadable
from bddsynth.engines.sat.synchronising import forced
from bddsynth.engines.simulation.converging import converging
from bddsynth.engines.simulation.flushing import Flushing
from bddsynth.engines.simulation.injection import Injection
from bddsynth.engines.simulation.suspects import resting, suspects
from bddsynth.engines.simulation.twins import Simulator
from bddsynth.model.names import words as words_of
from bddsynth.model.upsets.findings import CAN_RETURN, LEAVES, STUCK, each
from bddsynth.model.upsets.regions import Fences, Home
from bddsynth.proving.flips.methods.first_look import gathered
from bddsynth.proving.flips.methods.parts import lifted
from bddsynth.proving.flips.methods.turn import Turn
from bddsynth.proving.flips.methods.wants import loose, unproved
from bddsynth.proving.flips.news import News
from bddsynth.runtime import work

_CONFLICTS = 5000  # for one question to the SAT solver, in the first turn
_SEQUENCES = [8, 32, 128]  # the lengths of those that are tried for synchronising
_FLIP_CYCLES = [12, 80, 30, 300, 4, 1000, 150, 5000]  # the latest cycle of a flip, by turns
_FLUSHED = 256  # the most cycles that flushing takes in the first turn; it doubles five times
_AT_ONCE = 4096  # flip-flops, each with a lane


def induction(turn: Turn) -> Iterator[News]:
    """Each turn goes on where the last stopped. Once all have been tried, the solver gets longer,
    and so does the search for equal flip-flops that everything here rests on."""
    ledger, scope = turn.ledger, turn.subject
    names = ledger.unsettled(scope)
    keys = {name: ("induction", len(scope.latches), name) for name in names}
    level = int(min(ledger.tried.get(key, 0) for key in keys.values()))
    conflicts, invariant = _CONFLICTS << 2 * min(level, 6), ledger.invariant
    if level or "first-look" not in ledger.work:
        invariant = max(invariant, correspondence(turn.posed.whole, {}, conflicts), key=len)
        yield News(invariant=invariant)
    names = list(turn.own(it for it in names if ledger.tried.get(keys[it], 0) == level))
    steps = work.within(turn.budget, Induction(scope, invariant, conflicts).merging(names))
    for news in gathered(steps):
        found = lifted(turn.posed, scope, news.findings)
        yield News(found, tried={keys[name]: level + 1 for name in found})


def loading(turn: Turn) -> Iterator[News]:
    names = [name for name in loose(turn.ledger) if ("loading", name) not in turn.ledger.tried]
    if turn.share:
        return
    steps = dict(work.within(turn.budget, loadable(turn.subject, turn.ledger.invariant, names)))
    found = {name: it for findings in steps.values() for name, it in findings.items()}
    yield News(found, tried={("loading", name): 1 for name in steps})


def flushing(turn: Turn) -> Iterator[News]:
    """From a home that has not been used yet, and otherwise from each in turn, or from none."""
    ledger, scope = turn.ledger, turn.subject
    homes = [None, *(it for it in ledger.homes if it.state.keys() <= scope.place.keys())]
    keys = [("flushing", len(scope.latches), at) for at in range(len(homes))]
    order = sorted(range(len(homes)), key=lambda at: (ledger.tried.get(keys[at], 0), -at))
    at = order[turn.share % len(order)]
    times, names = int(ledger.tried.get(keys[at], 0)), ledger.unsettled(scope)
    yield News(tried={keys[at]: times + 1})
    for batch in _batches(names, turn.number):
        flush = Flushing(scope, ledger.invariant, batch, turn.number, homes[at])
        for flushed in turn.lasting(flush.flushed(_FLUSHED << min(times, 5))):
            yield News(lifted(turn.posed, scope, each(flushed, CAN_RETURN)))
        if turn.is_over:
            return


def synchronising(turn: Turn) -> Iterator[News]:
    subject, simulator = turn.subject, Simulator(turn.subject)
    shared = (home.state for home in turn.ledger.homes if home.is_shared)
    known = before = dict(sorted([{}, *shared], key=len)[-1])
    for at, length in turn.lasting(enumerate(cycle(_SEQUENCES))):
        sequence, guessed = converging(simulator, known, length, turn.number << 20 | at)
        if sequence:
            known = max(known, forced(subject, known, sequence, guessed), key=len)
        if len(known) == len(subject.latches):
            break
    if len(known) > len(before):
        yield News(homes=[Home(known, is_shared=True)])


def injection(turn: Turn) -> Iterator[News]:
    ledger, scope = turn.ledger, turn.subject
    names = ledger.unsettled(scope)
    if scope is turn.posed.whole and (not names or turn.number % 3 == 0):
        names = list(dict.fromkeys([*names, *unproved(ledger)]))
    fences = Fences(scope, ledger.invariant, ledger.fences)
    engine = Injection(Simulator(scope), fences, turn.number)
    longest = max(_FLIP_CYCLES[0], 4 * turn.budget / (1 + scope.size))  # that the budget can pay
    moments = islice(cycle(_FLIP_CYCLES), 2 * turn.number, None)
    for at, moment in turn.lasting(enumerate(it for it in moments if it <= longest)):
        batch = next(_batches(names, turn.number + at))
        found = engine.run(batch, moment, at % 4 >= 2, turn.posed.question.witness)
        yield News(lifted(turn.posed, scope, found))
        if not (names := [name for name in names if not (name in found and found[name].locks_up)]):
            return


def ancestry(turn: Turn) -> Iterator[News]:
    """A state that shows one bit of a word to be stuck mostly does so for the others too."""
    ledger, subject, simulator = turn.ledger, turn.subject, Simulator(turn.subject)
    left = dict.fromkeys(unproved(ledger))
    past = Ancestry(subject, Fences(subject, ledger.invariant, ledger.fences))
    words = {name: bits for bits in words_of(left).values() for name in bits}
    for suspect in filter(None, turn.lasting(suspects(simulator, left, turn.number))):
        if past.has_none(suspect.state, subject.place[suspect.name]):
            others = (name for name in words[suspect.name] if name in left)
            lost = [name for name in others if past.has_none(suspect.state, subject.place[name])]
            found = each(lost, LEAVES)
            for name, trace in resting(simulator, suspect, lost or [suspect.name]).items():
                found[name] = replace(STUCK, evidence=trace)
                del left[name]
            yield News(found)


def _batches(names: list[str], first: int) -> Iterator[list[str]]:
    """Few enough that memory grows only with the design, starting elsewhere in each turn."""
    batches = -(-len(names) // _AT_ONCE)
    return (names[at % batches :: batches] for at in islice(count(first), batches))
