"""Proving an undisturbed closed loop safe by induction, from an invariant that someone proposes.

Nothing is taken on trust: a wrong proposal can only make the proof fail.
"""

from collections.abc import Sequence
from dataclasses import replace

from bddsynth.engines.bdd.encoding.space import cone_of_influence
from bddsynth.engines.bdd.encoding.variables import Encoding
from bddsynth.engines.bdd.library import Bdd
from bddsynth.model.netlist import Lit
from bddsynth.model.question.game import Game


def is_invariant(loop: Game, states: Lit, order: Sequence[Lit]) -> bool:
    """Whether `states` has the initial ones, and each step from them is safe and ends among them.

    Steps that break `assume` do not count. Fairness is ignored, which only makes that harder.
    """
    encoding = Encoding(loop.netlist, cone_of_influence(loop, order, [states]))
    encoding.manager.keep_order()
    inside, safe, assume = encoding.functions([states, loop.goal.safe, loop.assume])
    if not (inside.support <= {*encoding.state} and encoding.initial <= inside):
        return False
    read = inside.support
    latches = [latch for latch in encoding.latches if encoding.var[latch.lit] in read]
    values = encoding.functions([latch.next for latch in latches])
    next = dict(zip(encoding.vars(latch.lit for latch in latches), values, strict=True))
    leaving = (inside & assume) - (safe & encoding.manager.substitution(next)(inside))
    for equation in _drivers(loop, encoding):
        leaving &= equation
    return not leaving


def _drivers(loop: Game, encoding: Encoding) -> list[Bdd]:
    """control ≡ driver, for each control. Where one driver reads the gate of another, it is given
    that control instead. Together the equations say the same, and each stays small."""
    gates, var = list(loop.netlist.gates), encoding.manager.var
    driven = [
        (logic, control) for control, logic in loop.drivers.items() if control in encoding.var
    ]
    cuts: dict[Lit, Bdd] = {}
    roots = []
    for logic, control in sorted(driven):
        if gate := gates[logic >> 1]:  # it moves to the end, and leaves the control in its place
            gates[logic >> 1] = None
            cuts[logic & ~1] = var(encoding.var[control], not logic & 1)
            roots.append(2 * len(gates) | logic & 1)
            gates.append(gate)
        else:
            roots.append(logic)
    functions = encoding.over(replace(loop.netlist, gates=tuple(gates))).functions(roots, cuts)
    controls = encoding.vars(control for _, control in sorted(driven))
    return [~var(control) ^ value for control, value in zip(controls, functions, strict=True)]
