"""Why a flip does not recover: what keeps the state illegal, and which inputs it needs."""

from functools import cached_property

from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.reachability.disturbed import Upset
from bddsynth.engines.bdd.reachability.paths import Paths
from bddsynth.engines.bdd.reachability.walk import SHORT, Walk
from bddsynth.engines.bdd.upsets.verdicts import Flips
from bddsynth.model import names

_MOST_STATES = 8  # of a loop, that are compared with the legal ones
_MOST_INPUTS = 16
_WIDEST_CONTROL = 3  # wider words are taken to be data


class Causes:
    def __init__(self, flips: Flips) -> None:
        self._flips, self._machine, self._recovery = flips, flips.machine, flips.recovery

    def stays_out(self, name: str) -> list[str]:
        """Follow one lock-up until it repeats, and compare it with the nearest legal states."""
        machine, recovery, encoding = self._machine, self._recovery, self._machine.encoding
        landings = recovery.locking(self._flips.undetected[name])
        if not landings:
            return []
        region = recovery.keeping_locked(landings, recovery.stuck, machine.manager.true)
        walk = Walk(machine, (landings & region).pick(encoding.state))
        loop = walk.lasso(region, machine.manager.true, machine.often, SHORT)
        one_flip, differing = Upset(machine.moves, encoding.state, 1), set()
        for state in walk.states[-1 if loop is None else loop :][:_MOST_STATES]:
            near = machine.manager.cube(state)
            while not near & recovery.legal:
                near = one_flip.flips(near)
            nearest = (near & recovery.legal).pick(encoding.state)
            differing |= {var for var in state if state[var] != nearest[var]}
        auxiliary = encoding.netlist.auxiliary
        pairs = zip(encoding.latches, encoding.state, strict=True)
        return [f.name for f, var in pairs if var in differing and f.name not in auxiliary]

    def needs(self, name: str) -> dict[str, bool]:
        """The value of each control input without which some flip of `name` never returns."""
        stuck = self._flips.undetected[name] & self._recovery.stuck
        needed = [key for key, back in self._returning_without.items() if not stuck <= back]
        # An input that is needed at both values has to toggle, which no one value describes.
        return {port: value for port, value in needed if (port, not value) not in needed}

    @cached_property
    def _returning_without(self) -> dict[tuple[str, bool], Bdd]:
        machine, recovery = self._machine, self._recovery
        netlist, var = machine.encoding.netlist, machine.encoding.var
        ports = (n for n, lit in netlist.inputs.items() if lit in var and n not in netlist.unknowns)
        words = names.words(ports).values()
        controls = [port for bits in words if len(bits) <= _WIDEST_CONTROL for port in bits]
        waiting = [
            self._flips.undetected[name] & recovery.stuck
            for name, flip in self._flips.verdicts.items()
            if flip.verdict == "needs_input"
        ]
        found = {}
        for port in controls[:_MOST_INPUTS]:
            for value in (False, True):
                moves = machine.moves.taking(
                    machine.manager.var(var[netlist.inputs[port]], not value)
                )
                paths = Paths(moves, recovery.illegal.inside)
                found[port, value] = paths.before(moves.pre(recovery.legal), waiting)
        return found
