"""The jobs that `lockups` hands out. Each runs in a process of its own."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import cycle, product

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
from bddsynth.model.upsets.findings import CAN_RETURN, LEAVES, STUCK, each
from bddsynth.model.upsets.regions import Fences, Home
from bddsynth.model.upsets.subject import Invariant, Subject
from bddsynth.tasks.check import exact
from bddsynth.tasks.check.methods.first_look import gathered
from bddsynth.tasks.check.question import Posed
from bddsynth.tasks.check.workers import News, within

_CONFLICTS = 5000
_WORK = 10**9
_SEQUENCES = [8, 32, 128]  # cycles


def orphans(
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


def merge(posed: Posed, scope: Subject, invariant: Invariant, names: list[str]) -> Iterator[News]:
    induction = Induction(scope, invariant, _CONFLICTS)
    for found in gathered(induction, induction.merging(names), _WORK):
        yield News(exact.lifted(posed, scope, found))


def load(subject: Subject, invariant: Invariant, names: list[str]) -> Iterator[News]:
    return map(News, loadable(subject, invariant, names))


def flush(
    posed: Posed, scope: Subject, flush: "partial[Flushing]", longest: int, seconds: float
) -> Iterator[News]:
    for names in within(seconds, flush().flushed(longest)):
        yield News(exact.lifted(posed, scope, each(names, CAN_RETURN)))


def find_home(part: Subject, invariant: Invariant) -> Iterator[News]:
    yield News(lemmas={("home", len(part.latches)): home(part)})
    yield from find_fences(part, invariant, [frozenset(part.place)])


def synchronise(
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


def find_fences(
    subject: Subject, invariant: Invariant, windows: list[frozenset[str]]
) -> Iterator[News]:
    for window in windows:
        yield News(lemmas={("fence", window): fence(subject, invariant, window)})


def inject(
    posed: Posed,
    scope: Subject,
    inject: "partial[Injection]",
    names: list[str],
    moments: list[int],
    seconds: float,
) -> Iterator[News]:
    injection = inject()
    for still, moment in within(seconds, product((False, True), moments)):
        found = injection.run(names, moment, still, posed.question.witness)
        yield News(exact.lifted(posed, scope, found))
        if not (names := [name for name in names if not (name in found and found[name].locks_up)]):
            return
