"""A small, fixed amount of work on every flip-flop, and the runs of the user's test bench."""

import os
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import repeat

from bddsynth.engines.sat.correspondence import correspondence
from bddsynth.engines.sat.induction import Induction
from bddsynth.engines.simulation import lanes
from bddsynth.engines.simulation.estimates import trials
from bddsynth.engines.simulation.population import Population
from bddsynth.engines.simulation.remedies import remedies
from bddsynth.engines.simulation.search import Search
from bddsynth.engines.simulation.ternary import Ternary
from bddsynth.engines.simulation.twins import Simulator
from bddsynth.model.upsets.findings import MASKED, Finding, Findings, each
from bddsynth.model.upsets.structure import members
from bddsynth.model.upsets.subject import Subject, registers
from bddsynth.model.verdicts import Estimate
from bddsynth.proving.flips.ledger import Ledger
from bddsynth.proving.flips.methods.turn import Turn
from bddsynth.proving.flips.news import News, States
from bddsynth.runtime import progress, work

_CONFLICTS = 2000  # for one question to the SAT solver
_MANY = 100  # registers, with which each gets too few trials for an estimate
_LANES = 1024  # runs at once, and flip-flops at once in ternary simulation
_EPOCH = 24  # cycles
_SIMULATED = 2_000_000  # gates times cycles, in the search for wrong outputs
_FEWEST_EPOCHS, _MOST_EPOCHS = 3, 12
_WORK_A_GATE = 100  # for each kind of proof
_PIPED = 10 * work.SECOND  # for a stimulus of unknown size, so that nothing waits for it
_BATCH = 500  # findings in one message


def estimated(turn: Turn) -> Iterator[News]:
    """All that a circuit needs whose outputs BDDs are sure to judge."""
    whole = turn.posed.whole
    if whole.exposed and whole.watched and not turn.posed.question.is_brief:
        found = trials(simulator := Simulator(whole))
        yield _estimates(turn, found.estimates)
        yield News(found.findings, {"remedies": remedies(simulator)})


def first_look(turn: Turn) -> Iterator[News]:
    ledger = turn.ledger.including([])
    for news in _look(turn, ledger) if ledger.findings else ():
        ledger.record("the first look", news)
        yield news


def stimulus(turn: Turn) -> Iterator[News]:
    from bddsynth.formats.stimulus import read

    posed, path = turn.posed, turn.posed.question.stimulus or ""
    progress.doing("reading the stimulus")
    work.spend(os.path.getsize(path) // 2 if os.path.isfile(path) else _PIPED)
    cycles = read(path, posed.plant, posed.whole.netlist.inputs)
    if posed.whole.exposed:
        progress.doing("simulating flips under the stimulus")
        found = trials(Simulator(posed.whole), cycles)
        states = States(list(posed.whole.place), found.states)
        estimates = found.estimates if posed.whole.watched else {}
        ledger = turn.ledger.including([("stimulus", News(found.findings))])
        yield News(found.findings, {"estimates": estimates}, states={"stimulus": states})
        yield from _searched(ledger, states)


def gathered(steps: Iterable[Findings]) -> Iterator[News]:
    batch: Findings = {}
    for findings in steps:
        batch |= findings
        if len(batch) >= _BATCH:
            yield News(batch)
            batch = {}
    yield News(batch)


def _look(turn: Turn, ledger: Ledger) -> Iterator[News]:
    """The caller keeps the `ledger` up to date."""
    whole, observed = ledger.posed.whole, ledger.posed.observed
    simulator, budget = Simulator(whole), _WORK_A_GATE * whole.size

    progress.doing("simulating flips")
    found = trials(simulator)
    states = States(list(whole.place), found.states)
    yield News(found.findings, states={"trials": states})
    yield _estimates(turn, estimates := found.estimates)
    yield News(figures={"remedies": remedies(simulator)})

    progress.doing("finding constant and equal flip-flops")
    samples = zip((latch.lit for latch in whole.latches), lanes.packed(found.states), strict=True)
    yield News(invariant=correspondence(whole, dict(samples), _CONFLICTS))
    yield from work.within(budget, _constant(ledger), strictly=True)

    progress.doing("proving flips masked")
    induction = Induction(observed, ledger.invariant, _CONFLICTS)
    is_whole = len(observed.latches) == len(whole.latches)
    merged = work.within(budget, induction.merging(observed.exposed))
    yield from gathered(merged if is_whole else map(_of_outputs, merged))
    if not is_whole:  # copies are mostly voted, and that gives them their verdicts too
        tied = {lit & ~1 for pair in whole.binding(ledger.invariant).items() for lit in pair}
        if copies := [name for name, lit in whole.lits(whole.exposed).items() if lit in tied]:
            merged = Induction(whole, ledger.invariant, _CONFLICTS).merging(copies)
            yield from gathered(work.within(budget, merged))

    # Where most registers are masked, the rest can have many more trials each.
    unmasked = set(ledger.where(lambda it: it.reaches_output is not False))
    groups = [bits for bits in registers(whole.exposed).values() if not unmasked.isdisjoint(bits)]
    if groups and _MANY < len(estimates) > 2 * len(groups):
        found = trials(simulator, None, [name for bits in groups for name in bits])
        yield News(found.findings)
        yield _estimates(turn, estimates | found.estimates)

    yield from _searched(ledger, states)
    yield from _confined(ledger, observed, induction)
    if observed.is_witnessed:  # nothing so far has kept its runs
        yield from _briefly(ledger, Population(Simulator(observed), _LANES, 0))
    # A dangerous flip makes an output wrong too, so those are looked for first.
    asked = {subject.aim: subject for subject in ledger.posed.asked}
    for subject in filter(None, (asked.get("dangerous"), asked.get("wrong"))):
        yield from _briefly(ledger, Population(Simulator(subject), _LANES, 0))
        yield from _confined(ledger, subject, Induction(subject, ledger.invariant, _CONFLICTS))


def _estimates(turn: Turn, estimates: dict[str, Estimate]) -> News:
    is_wanted = turn.posed.question.stimulus is None and turn.posed.whole.watched
    return News(figures={"estimates": estimates} if is_wanted else {})


def _constant(ledger: Ledger) -> Iterator[News]:
    """Flips that constants keep from the outputs."""
    observed = ledger.posed.observed
    unseen, ternary = list(ledger.unseen(observed)), Ternary(observed)
    for start in range(0, len(unseen), _LANES):
        names = unseen[start : start + _LANES]
        _, masked = ternary.spread(ledger.invariant, names)
        yield News(each((names[lane] for lane in members(masked)), MASKED))


def _searched(ledger: Ledger, states: States) -> Iterator[News]:
    progress.doing("searching for wrong outputs")
    observed = ledger.posed.observed
    untimed = [it for it in observed.exposed if "can_stay_wrong" in ledger.findings[it].effects]
    population = Population(Simulator(observed), _LANES, 0, states.of(observed), recorded=False)
    yield from _briefly(ledger, population, untimed)


def _confined(ledger: Ledger, subject: Subject, induction: Induction) -> Iterator[News]:
    [target], budget = subject.targets, _WORK_A_GATE * ledger.posed.whole.size
    reaching = [name for name in subject.exposed if ledger.findings[name].reaches.get(target)]
    confined = induction.confined(list(ledger.unseen(subject)), reaching)
    return gathered(findings for _, findings in work.within(budget, confined))


def _briefly(ledger: Ledger, population: Population, untimed: Sequence[str] = ()) -> Iterator[News]:
    subject = population.simulator.subject
    unseen = partial(ledger.unseen, subject, traces=population.history.is_kept)
    search = Search(population, unseen(), untimed)
    epochs = min(max(_SIMULATED // (_EPOCH * subject.size + 1), _FEWEST_EPOCHS), _MOST_EPOCHS)
    left = [len(unseen())]
    for findings in search.epochs(repeat(_EPOCH, epochs)):
        yield News(findings)
        left.append(len(unseen()))
        if len(left) > _FEWEST_EPOCHS and left[-1] == left[-1 - _FEWEST_EPOCHS]:
            break


def _of_outputs(findings: Findings) -> Findings:
    return {name: Finding(output_cycles=found.output_cycles) for name, found in findings.items()}
