"""A state to which the inputs can always steer a part that is closed under fan-in."""

from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.reachability.machine import Machine
from bddsynth.model.upsets.regions import Home
from bddsynth.model.upsets.subject import Subject


def home(part: Subject) -> Home | None:
    """There is none if the legal states fall apart, as where a setting powers up at any value."""
    game = part.game
    machine = Machine(game.netlist, game.assume, (), [latch.lit for latch in part.latches])
    manager, encoding, legal = machine.manager, machine.encoding, machine.legal
    candidates = encoding.initial
    while candidates:
        values = candidates.pick(encoding.state)
        state = manager.cube(values)
        homing = attractor(machine, state)
        if legal <= homing:
            var = {name: encoding.var[lit] for name, lit in part.lits(part.place).items()}
            strays = (name for name in var if not legal.exists([var[name]]) <= homing)
            return Home({name: values[var[name]] for name in var}, frozenset(strays))
        # A home can be reached from this state too, and not the other way round.
        candidates = machine.paths.after(state) - machine.paths.before(state)
    return None


def attractor(machine: Machine, states: Bdd) -> Bdd:
    """μZ. states ∪ ∃ inputs ∀ x. next ∈ Z"""
    if not machine.unknowns:
        return machine.paths.before(states)
    while (wider := states | machine.forced(states)) != states:
        states = wider
    return states
