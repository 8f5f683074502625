"""From a choice of moves to one function for each control."""

from collections.abc import Sequence

from bddsynth.engines.bdd.library import Bdd, Manager, Var

# Each try at dropping variables costs a pass over the BDDs. All controls share this many nodes.
_EFFORT = 20_000_000
_MOST_WASTE = 300_000  # nodes passed over for controls that turn out not to be constant


def determinize(manager: Manager, moves: Bdd, controls: Sequence[Var]) -> dict[Var, Bdd]:
    """Functions that pick one of `moves` wherever there is one. Each may read those before it."""
    with manager.fixed_order():  # what is built here is soon gone, and not worth sifting for
        moves, constants = _constants(moves, sorted(controls, key=manager.position))
        functions = {
            var: manager.true if high else manager.false for var, high in constants.items()
        }
        order = sorted(set(controls) - constants.keys(), key=manager.position)
        projections = [moves]
        for control in reversed(order[1:]):
            projections.append(projections[-1].exists([control]))
        for control in order:
            possible = projections.pop()
            high, low = possible.given({control: True}), possible.given({control: False})
            functions[control] = between(manager, high - low, low - high, _EFFORT // len(order))
    return functions


def _constants(moves: Bdd, controls: Sequence[Var]) -> tuple[Bdd, dict[Var, bool]]:
    """Tie off each control that need never change. All the others then have less to allow for."""
    constants: dict[Var, bool] = {}
    playable, waste = moves.exists(controls), 0
    for control in controls:
        if waste + moves.size > _MOST_WASTE:
            break
        for value in (False, True):
            if (tied := moves.given({control: value})).exists(controls) == playable:
                moves, constants[control] = tied, value
                break
        else:
            waste += moves.size
    return moves, constants


def between(manager: Manager, on: Bdd, off: Bdd, effort: int = _EFFORT) -> Bdd:
    """A small function that holds in `on` and not in `off`: first, one that reads few variables."""
    if not (on and off):
        return manager.true if on else manager.false
    every = sorted(on.support | off.support, key=manager.position, reverse=True)
    groups, nodes = [every], on.size + off.size
    while groups and (effort := effort - nodes) > 0:
        group = groups.pop()
        wider = on.exists(group)
        if not wider.and_exists(off, every):
            on, off = wider, off.exists(group)
            nodes = on.size + off.size
        elif half := len(group) // 2:
            groups += group[:half], group[half:]
    return min((on.restrict(on | off), on, ~off), key=lambda function: function.size)
