"""Whether a flip reaches a target: an output, a wrong output with no alarm, or the failure of an
assertion. Simulation and bounded search can only say yes, induction only no, and `pdr` and BDDs
either."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import count, cycle
from random import Random

import numpy as np

from bddsynth.engines.sat.bounded import BoundedSearch
from bddsynth.engines.sat.induction import Induction
from bddsynth.engines.simulation import lanes
from bddsynth.engines.simulation.population import Population
from bddsynth.engines.simulation.replay import exposed_by
from bddsynth.engines.simulation.search import GroupSearch, Search
from bddsynth.engines.simulation.twins import Simulator
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.upsets.findings import Findings, each, missing
from bddsynth.model.upsets.subject import register, registers
from bddsynth.model.upsets.trace import ALARM, Target
from bddsynth.model.upsets.twin import Twin
from bddsynth.proving.flips.methods.liveness import by_watchdogs
from bddsynth.proving.flips.methods.turn import Turn
from bddsynth.proving.flips.methods.wants import grouped, untimed
from bddsynth.proving.flips.news import News, States
from bddsynth.proving.safety import prove
from bddsynth.runtime import work

_WIDE = 4096, 24  # lanes, and cycles in an epoch
_DEEP = 240, 400
_GROUPS = 2048, (24, 96)  # lanes, and the lengths of epochs
_ROUNDS = 16  # of waiting, after which a loop is looked for
_CONFLICTS = 5000  # for one question to the SAT solver
_UNROLLED, _FRAMES = 120_000, 48  # the most gates and steps in a bounded search
_PDR, _PDR_A_GATE = work.SECOND // 2, 70  # the least work of a first try, and that for each gate

_Left = dict[str, list[Target]]
_Group = tuple[str, str, tuple[Target, ...]]  # "all", "register" or "bit"; its name; its targets


@by_watchdogs(_ROUNDS)
def wide(turn: Turn) -> Iterator[News]:
    return _simulate(turn, *_WIDE)


@by_watchdogs(_ROUNDS)
def deep(turn: Turn) -> Iterator[News]:
    return _simulate(turn, *_DEEP)


def groups(turn: Turn) -> Iterator[News]:
    width, lengths = _GROUPS
    population = _population(turn, width)
    search = GroupSearch(population, grouped(turn.ledger, turn.subject))
    yield from _searched(turn, population, search.epochs(cycle(lengths[turn.number % 2 :])))


def confinement(turn: Turn) -> Iterator[News]:
    """It is tried again on a flip-flop only once there is more to build on."""
    ledger, subject = turn.ledger, turn.subject
    is_quiet = subject.aim == "dangerous" and bool(ledger.holds.get(ALARM))
    lemmas = float(1 + len(ledger.invariant) + is_quiet)
    for target in subject.targets:
        unseen = (name for name, own in ledger.unseen(subject).items() if target in own)
        names = list(turn.own(it for it in unseen if ledger.tried.get((target, it), 0) < lemmas))
        if not names or turn.is_over:
            continue
        alone = subject
        if subject.aim == "rule":
            alone = replace(subject, watched={target.label: subject.watched[target.label]})
        induction = Induction(
            replace(alone, targets=(target,)), ledger.invariant, _CONFLICTS, is_quiet
        )
        reaching = [name for name in subject.exposed if ledger.findings[name].reaches.get(target)]
        found, tried = Findings(), list[str]()
        for name, findings in work.within(turn.budget, induction.confined(names, reaching)):
            found |= findings
            tried.append(name)
        yield News(found, tried={(target, name): lemmas for name in tried})


@by_watchdogs(_ROUNDS)
def bounded(turn: Turn) -> Iterator[News]:
    """From the start, and from states that simulation has reached."""
    subject, random = turn.subject, Random(turn.number)
    left, states, simulator = turn.ledger.unseen(subject, True), _states(turn), Simulator(subject)
    lits = [latch.lit for latch in subject.latches]
    for number in count():
        start = {f.lit: f.init for f in subject.latches if f.init is not None}
        if states is not None and (number or turn.number % 4):
            state = states[:, random.randrange(states.shape[1])].tolist()
            start = dict(zip(lits, state, strict=True))
        search = BoundedSearch(subject, list(left), start)
        for _ in range(_FRAMES):
            search.deepen()
            for trace in search.traces(left, _CONFLICTS):
                yield News(_taken(left, exposed_by(simulator, trace, left)))
                if turn.is_over:
                    return
            if turn.is_over or not left or search.gates > _UNROLLED:
                break
        if turn.is_over or not left or states is None:
            return


@by_watchdogs()
def pdr(turn: Turn) -> Iterator[News]:
    """Flip-flops with the same targets are asked about together; then by target, by register, and
    by bit."""
    subject = turn.subject
    left, first = turn.ledger.unseen(subject, True), max(_PDR, _PDR_A_GATE * subject.size)

    def keys(kind: str, apart: bool = False) -> list[_Group]:
        found = (
            (kind, _name(kind, name), targets)
            for name, own in left.items()
            for targets in (zip(own) if apart else [tuple(own)])
        )
        return list(dict.fromkeys(found))

    tiers = [
        (first, partial(keys, "all")),
        (first + 1, partial(keys, "all", apart=True)),
        (first + 2, partial(keys, "register")),
        (2 * first, partial(keys, "register", apart=True)),
        (4 * first, partial(keys, "bit", apart=True)),
    ]
    for group, allowance in turn.attempts(tiers):
        yield from _pdr(turn, left, group, allowance)


def _pdr(turn: Turn, left: _Left, group: _Group, allowance: float) -> Iterator[News]:
    subject, (kind, label, targets) = turn.subject, group
    while names := [n for n in left if _name(kind, n) == label and {*targets} <= {*left[n]}]:
        twin = Twin(subject, names, turn.ledger.invariant)
        builder = Builder(twin.netlist)
        bad = builder.any(twin.hits[target] for target in targets)
        work.spend(12 * len(builder.gates))
        proof = prove(builder.finish(), bad, allowance, ["pdr"])
        if proof.status == "proved":
            yield News(_taken(left, each(names, missing(targets))))
        elif proof.trace:
            trace = twin.trace(proof.trace, twin.first_hit(proof.trace, targets))
            yield News(_taken(left, exposed_by(Simulator(subject), trace, left)))
        else:
            is_alone = kind == "register" and len(registers(names)[label]) == 1 == len(targets)
            tried = [group, *[("bit", names[0], targets)] * is_alone]
            yield News(tried=dict.fromkeys(tried, allowance), backstop=proof.backstop)
        if proof.status == "unknown" or turn.is_over:
            return


def _name(kind: str, flip_flop: str) -> str:
    return {"all": "", "register": register(flip_flop)}.get(kind, flip_flop)


def _taken(left: _Left, findings: Findings) -> Findings:
    for name in findings.keys() & left.keys():
        left[name] = [target for target in left[name] if target not in findings[name].reaches]
        if not left[name]:
            del left[name]
    return findings


def _simulate(turn: Turn, width: int, epoch: int) -> Iterator[News]:
    ledger, subject = turn.ledger, turn.subject
    unseen = ledger.unseen(subject, True)
    is_due = not unseen or (turn.number % 3 == 0 and not subject.is_witnessed)
    lasting = untimed(ledger, subject) if is_due else []
    population = _population(turn, width, recorded=not lasting)
    yield from _searched(
        turn, population, Search(population, unseen, lasting).epochs(cycle([epoch]))
    )


def _population(turn: Turn, width: int, recorded: bool = True) -> Population:
    """A witness is best shown from the start, so every other turn begins only there."""
    is_fresh = turn.subject.is_witnessed and turn.number % 2 == 0
    states = None if is_fresh else _states(turn)
    return Population(Simulator(turn.subject), width, turn.number << 16 | width, states, recorded)


def _searched(turn: Turn, population: Population, epochs: Iterator[Findings]) -> Iterator[News]:
    yield from map(News, turn.lasting(epochs))
    states = States(list(turn.subject.place), population.rare_states())
    yield News(states={(turn.subject.aim, population.width): states})


def _states(turn: Turn) -> lanes.Matrix | None:
    known = (states.of(turn.subject) for states in turn.ledger.states.values())
    matrices = [matrix for matrix in known if matrix is not None]
    return np.concatenate(matrices, axis=1) if matrices else None
