"""Proving that a signal of a netlist never rises."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from bddsynth.engines.abc import pdr
from bddsynth.engines.bdd.reachability import safety as reachability
from bddsynth.engines.sat import safety as induction
from bddsynth.errors import InternalError
from bddsynth.formats.aiger.writer import dumps
from bddsynth.formats.yosys.program import abc
from bddsynth.model.netlist import FALSE, Lit, Netlist
from bddsynth.model.safety import Counterexample, Proof, Safety
from bddsynth.runtime import progress, work

_FIRST_TURN = work.SECOND // 2
_GROWTH = 4  # each turn starts afresh, so the turns before it add only a third


def _pdr(safety: Safety, budget: float) -> Proof:
    """Without ABC, k-induction stands in."""
    if (program := abc()) is None:
        return induction.decide(safety)
    return pdr.decide(program, safety, dumps(safety.netlist, binary=True), budget)


ENGINES: dict[str, Callable[[Safety, float], Proof]] = {
    "pdr": _pdr,
    "bdd": lambda safety, _: reachability.decide(safety),
    "induction": lambda safety, _: induction.decide(safety),
}


def prove(
    netlist: Netlist, bad: Lit, budget: float, engines: Sequence[str] = ("pdr", "bdd")
) -> Proof:
    """Whether `bad` is false in every step of every run, as long as `netlist.assume` has held,
    that step included. Resets stay inactive, controls are inputs, and fairness plays no part.

    The `engines` take turns until `budget` units of work are spent. A counterexample is replayed.
    """
    safety = Safety(netlist, bad)
    if safety.bad == FALSE:
        return Proof("proved")
    turn, backstop = float(_FIRST_TURN), False
    while budget > 0:
        if len(engines) == 1 or budget < 2 * turn * len(engines):
            turn = budget / len(engines)
        for engine in engines:
            proof = Proof("unknown")
            with work.limited(turn), progress.aside():
                proof = ENGINES[engine](safety, turn)
            if proof.trace:
                _replay(netlist, bad, proof.trace)
            if proof.status != "unknown":
                return proof
            backstop |= proof.backstop
        budget -= turn * len(engines) + 1
        turn *= _GROWTH
    return Proof("unknown", backstop=backstop)


def localized(netlist: Netlist, bad: Lit, budget: float) -> set[Lit] | None:
    """Some latches such that `bad` never rises, whatever the others hold in any step. An invariant
    suggests them, and a proof with the others as inputs confirms it."""
    safety = Safety(netlist, bad)
    if safety.bad == FALSE:
        return set()
    if (program := abc()) is None:
        return None
    read = pdr.support(program, safety, dumps(safety.netlist, binary=True), budget)
    if read is None:
        return None
    kept = safety.sources({*read})
    cut = {f"cut${it.lit}": it.lit for it in netlist.latches if it.lit not in kept}
    latches = tuple(it for it in netlist.latches if it.lit in kept)
    part = replace(netlist, latches=latches, inputs={**netlist.inputs, **cut})
    return kept if prove(part, bad, budget, ["pdr"]).status == "proved" else None


def _replay(netlist: Netlist, bad: Lit, trace: Counterexample) -> None:
    state, latches, failed = dict(trace.start), netlist.latches, False
    is_sound = not trace.from_start or netlist.is_start(latches, state)
    roots = [bad, *(latch.next for latch in latches), *netlist.assume]
    for high in trace.inputs:
        failed, *values = netlist.evaluate(state | dict.fromkeys(high, True), roots)
        state = {latch.lit: value for latch, value in zip(latches, values, strict=False)}
        is_sound &= all(values[len(latches) :])
    if not (is_sound and failed):
        raise InternalError("a counterexample did not replay")
