"""From a choice of moves to one function for each control."""

from collections.abc import Sequence

from bddsynth.bdd import Bdd, Manager, Var


def determinize(manager: Manager, moves: Bdd, controls: Sequence[Var]) -> dict[Var, Bdd]:
    """Functions that pick one of `moves` wherever there is one. Each may read those before it."""
    order = sorted(controls, key=manager.level)
    projections = [moves]
    for control in reversed(order[1:]):
        projections.append(projections[-1].exists([control]))
    functions: dict[Var, Bdd] = {}
    for control in order:
        possible = projections.pop()
        function = _smallest(possible, control)
        if function.size > 2 * len(read := function.support) and read & functions.keys():
            # The earlier choices are known by now, which can leave far fewer cases to tell apart.
            known = manager.substitution(functions)(possible)
            function = min(function, _smallest(known, control), key=lambda option: option.size)
        functions[control] = function
    return functions


def _smallest(possible: Bdd, control: Var) -> Bdd:
    high, low = possible.given({control: True}), possible.given({control: False})
    care = high ^ low
    options = (high.restrict(care), high, ~low) if care else (care,)
    return min(options, key=lambda function: function.size)
