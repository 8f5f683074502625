"""A small amount of work on every flip-flop. It is measured in gates, so its outcome repeats."""

from collections.abc import Iterable, Iterator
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
from bddsynth.model.upsets.subject import registers
from bddsynth.runtime import progress
from bddsynth.tasks.check.question import Posed
from bddsynth.tasks.check.workers import News

_CONFLICTS = 2000
_MANY = 100  # registers
_LANES = 1024
_EPOCH = 24  # cycles
_SIMULATED = 2_000_000  # gates times cycles
_FEWEST_EPOCHS, _MOST_EPOCHS = 3, 12
_WORK_A_GATE = 20


def estimated(posed: Posed) -> Iterator[News]:
    """All that a circuit needs whose outputs BDDs are sure to judge."""
    if posed.whole.exposed and posed.whole.watched:
        simulator = Simulator(posed.whole)
        found = trials(simulator, posed.stimulus)
        yield News(found.findings, {"estimates": found.estimates, "remedies": remedies(simulator)})


def first_look(posed: Posed) -> Iterator[News]:
    if not posed.whole.exposed:
        return
    whole, observed, simulator = posed.whole, posed.observed, Simulator(posed.whole)
    known = each(observed.exposed, Finding())

    def noted(findings: Findings) -> News:
        for name in findings.keys() & known.keys():
            known[name] = known[name].meet(findings[name])
        return News(findings)

    def reaching(answer: bool | None) -> list[str]:
        return [name for name, found in known.items() if found.reaches_output is answer]

    progress.doing("simulating flips")
    found = trials(simulator, posed.stimulus)
    states = found.states[[whole.place[name] for name in observed.place]]
    yield noted(found.findings)
    estimates = found.estimates if whole.watched else {}
    yield News(facts={"estimates": estimates, "remedies": remedies(simulator)})

    progress.doing("finding constant and equal flip-flops")
    samples = zip((latch.lit for latch in whole.latches), lanes.packed(found.states), strict=True)
    invariant = correspondence(whole, dict(samples), _CONFLICTS)
    yield News(lemmas={"invariant": invariant, ("states", "trials"): states})
    if names := reaching(None):
        _, masked = Ternary(observed).spread(invariant, names)
        yield noted(each((names[lane] for lane in members(masked)), MASKED))

    progress.doing("proving flips masked")
    gates = len(whole.netlist.gates)
    induction = Induction(observed, invariant, _CONFLICTS)
    merging = gathered(induction, induction.merging(observed.exposed), _WORK_A_GATE * gates)
    for findings in merging:
        yield noted(findings if observed is whole else _of_outputs(findings))

    # Where most registers are masked, the rest can have many more trials each.
    unmasked = {*reaching(True), *reaching(None)}
    groups = [bits for bits in registers(whole.exposed).values() if not unmasked.isdisjoint(bits)]
    if groups and _MANY < len(estimates) > 2 * len(groups):
        found = trials(simulator, posed.stimulus, [name for bits in groups for name in bits])
        yield News(noted(found.findings).findings, {"estimates": estimates | found.estimates})

    progress.doing("searching for wrong outputs")
    untimed = [n for n, it in known.items() if "can_stay_wrong" in it.effects]
    simulator = simulator if observed is whole else Simulator(observed)
    search = Search(Population(simulator, _LANES, 0, states), reaching(None), untimed)
    epochs = min(max(_SIMULATED // (_EPOCH * gates), _FEWEST_EPOCHS), _MOST_EPOCHS)
    left = [len(reaching(None))]
    for findings in search.epochs(repeat(_EPOCH, epochs)):
        yield noted(findings)
        left.append(len(reaching(None)))
        if len(left) > _FEWEST_EPOCHS and left[-1] == left[-1 - _FEWEST_EPOCHS]:
            break
    confined = induction.confined(reaching(None), reaching(True))
    yield from map(noted, gathered(induction, confined, _WORK_A_GATE * gates))


def gathered(induction: Induction, steps: Iterable[Findings], work: int) -> Iterator[Findings]:
    """What so much more work proves, in a few batches."""
    end, batch = induction.work + work, dict[str, Finding]()
    for findings in steps:
        batch |= findings
        if induction.work > end:
            break
        if len(batch) >= 500:
            yield batch
            batch = {}
    yield batch


def _of_outputs(findings: Findings) -> Findings:
    return {name: Finding(output_cycles=found.output_cycles) for name, found in findings.items()}
