"""When a figure promises less than it seems to: the cautions of `synthesize` and `verify`."""

from collections.abc import Iterator
from fractions import Fraction

from bddsynth.engines.bdd.reachability.assumptions import can_be_broken
from bddsynth.formats.resets import listed
from bddsynth.model.circuit.clocking import has_one_edge
from bddsynth.model.netlist import TRUE, Netlist
from bddsynth.model.numbers import figure
from bddsynth.model.question.faults import Flips, Table, simplest
from bddsynth.model.question.game import Game
from bddsynth.runtime import progress

BLOCKS = (
    "the controller blocks: it can break an assumption that other controls would keep, or steer "
    "to where the assumptions can no longer be met, and then its goal need not be met"
)


def of_radius(game: Game, radius: Fraction, covers: bool) -> Iterator[str]:
    """`covers` says whether an inflated set has every state, though the set itself does not."""
    if covers:
        yield (
            f"every state is within {figure(radius)} of a set in the goal, "
            "so the radius says nothing about that set"
        )
    with progress.aside():
        if (game.assume != TRUE or game.assume_often) and can_be_broken(game):
            yield (
                "a disturbance can make an assumption fail, and every such play counts as won; "
                "protect the flip-flops that the assumption reads, or state it of inputs alone"
            )


def of_plant(plant: Netlist, game: Game) -> Iterator[str]:
    # The game starts wherever a reset can leave the plant, so that is no longer in doubt.
    is_exact = has_one_edge(plant)
    yield from (it for it in plant.cautions if not (is_exact and "change during reset" in it))
    fault = simplest(game.fault, game.distance)
    if isinstance(fault, Flips) and fault.count:
        yield from _own_counters(plant, game, fault)
        yield from _unused_codes(plant, game, fault)


def of_unknowns(plant: Netlist, controller: Netlist) -> Iterator[str]:
    logic = [*controller.outputs.values(), *(latch.next for latch in controller.latches)]
    read = controller.influence(logic)
    if unset := [name for name in never_set(plant) if controller.inputs.get(name) in read]:
        yield (
            f"the controller reads {listed(unset, plant)}, which has no reset or initial value, so "
            "its outputs are x in a simulator until that is loaded; reset it"
        )


def never_set(plant: Netlist) -> list[str]:
    """The flip-flops of an HDL design that are x when it starts to run."""
    unset = (latch.name for latch in plant.latches if latch.init is None and plant.is_hdl)
    return [name for name in unset if name in plant.flip_flops and name not in plant.powers_up]


def _own_counters(plant: Netlist, game: Game, flips: Flips) -> Iterator[str]:
    """A rule written into the plant is judged by flip-flops that upsets move too."""
    netlist = game.netlist
    if game.must == TRUE or not plant.is_hdl:
        return
    stated = {*game.rules.values()}
    others = [lit for lit in netlist.outputs.values() if stated.isdisjoint([lit, lit ^ 1])]
    if len(others) in (0, len(netlist.outputs)):
        return
    own = netlist.influence(stated) - netlist.influence([*others, *game.targets])
    if counters := [f.name for f in game.plant if f.lit in own and f.lit in flips.bits]:
        yield (
            f"only the hard rules read {listed(counters, plant)}, and upsets move that too, so a "
            "rule can hold while what it stands for is broken; --rules keeps such state apart"
        )


def _unused_codes(plant: Netlist, game: Game, flips: Flips) -> Iterator[str]:
    """What one flip can make of an `Automaton`'s state."""
    if not plant.actions:
        return
    latches, used = game.plant, {*plant.states.values(), *plant.corrected}
    places = [place for place, latch in enumerate(latches) if latch.lit in flips.bits]
    strays = {code ^ 1 << place for code in plant.states.values() for place in places} - used
    if not strays:
        return
    stray = {latch.lit: bool(min(strays) >> place & 1) for place, latch in enumerate(latches)}
    if game.netlist.evaluate(stray, [latch.next for latch in latches]) == [*stray.values()]:
        yield (
            "a flip can give a code that is no state's, and the machine stays there; "
            "unused= names a state for it to go to, and correct=True mends what the code allows"
        )
    if isinstance(game.distance, Table) and strays - {p for p, _ in game.distance.entries}:
        yield (
            "a flip can give a code that is no state's, and the table of distances puts that "
            "infinitely far from every state"
        )
