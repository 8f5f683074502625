"""The state graph of a small circuit, for drawing."""

from collections.abc import Iterator
from typing import NamedTuple

from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.upsets.recovery import Recovery

_MOST_STATES = 40


class Node(NamedTuple):
    values: dict[str, bool]
    kind: str  # "legal", or the verdict on a flip that lands here
    successors: tuple[int, ...]


def state_graph(recovery: Recovery) -> tuple[Node, ...]:
    """The legal states and all that one flip leads to, depth first; nothing if they are many."""
    machine, manager = recovery.machine, recovery.machine.manager
    encoding = machine.encoding
    states = machine.legal | manager.any(recovery.landings)
    while machine.count(states) <= _MOST_STATES:
        if (wider := states | machine.moves.post(states)) == states:
            break
        states = wider
    else:
        return ()

    def members(rest: Bdd) -> Iterator[Bdd]:
        while rest:
            yield (member := manager.cube(rest.pick(encoding.state)))
            rest -= member

    successors: dict[Bdd, list[Bdd]] = {}
    pending = [*members(encoding.initial), *members(states)][::-1]
    while pending:
        if (state := pending.pop()) not in successors:
            successors[state] = list(members(machine.moves.post(state)))
            pending += successors[state][::-1]
    place = {state: at for at, state in enumerate(successors)}
    kinds = {
        "legal": machine.legal,
        "locks_up": recovery.locked,
        "needs_input": recovery.stuck,
        "recovers": states,
    }
    flip_flops = [latch.name for latch in encoding.latches]
    return tuple(
        Node(
            dict(zip(flip_flops, state.pick(encoding.state).values(), strict=True)),
            next(kind for kind, among in kinds.items() if state <= among),
            tuple(map(place.__getitem__, following)),
        )
        for state, following in successors.items()
    )
