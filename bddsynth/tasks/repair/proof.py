"""That a repair changes nothing while nothing flips, proved apart from the search for it."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from bddsynth.engines.bdd.upsets.analysis import UpsetAnalysis
from bddsynth.engines.sat.solver import Solver
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.circuit.rules import GuardBuilder, Rule
from bddsynth.model.netlist import Netlist
from bddsynth.model.question.game import Game
from bddsynth.runtime import progress
from bddsynth.tasks.hardware.equivalence import difference, logic_difference
from bddsynth.tasks.repair.parts import Part


def never_fires(game: Game, rule: Rule, parts: Iterable[Collection[str]]) -> bool:
    """Whether some one of `parts` of the circuit shows that the guard holds in no legal state."""
    for kept in parts:
        if all(bit in kept for bit in rule.reads):
            part = Part(game.netlist, kept)
            alone = replace(
                game,
                netlist=part.netlist,
                assume=part.weakened(game.assume),
                assume_often=(),
            )
            builder = Builder(part.netlist)
            with progress.aside():
                legal = UpsetAnalysis(alone, {}).predicate("legal", builder)
            [guard] = GuardBuilder(builder, part.netlist.flip_flops).guards([rule.guard])
            if Solver(builder.gates).satisfy([legal, guard]) is None:
                return True
    return False


def difference_outside(original: Netlist, changed: Netlist, rules: Sequence[Rule]) -> str | None:
    """How the two differ in some state where no guard holds; None if they do not."""
    if odd := original.flip_flops.keys() ^ changed.flip_flops.keys():
        return f"it differs in the flip-flop '{min(odd)}'"
    ours, theirs = _blanked(original, rules), _blanked(changed, rules)
    flaw = difference(ours, theirs)
    if flaw or not original.schematic:
        return flaw
    # That compared the wiring. But there a guard may see a register halfway through a step, under
    # a derived clock or an asynchronous reset, and only whole steps are known to be legal.
    return logic_difference(ours, theirs, {}, {})


def _blanked(netlist: Netlist, rules: Sequence[Rule]) -> Netlist:
    """With every flip-flop cleared wherever a guard holds, so that it cannot differ there."""
    builder = Builder(netlist)
    guards = GuardBuilder(builder, netlist.flip_flops).guards([rule.guard for rule in rules])
    idle = builder.any(guards) ^ 1
    for latch in netlist.latches:
        builder.set_next(latch.lit, builder.and_(idle, latch.next))
    schematic = netlist.schematic and _blanked(netlist.schematic, rules)
    return replace(builder.finish(), schematic=schematic)
