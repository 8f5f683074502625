"""A state to which the inputs can always steer a part of a circuit."""

from collections.abc import Iterator
from random import Random

from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.reachability.machine import Machine
from bddsynth.engines.bdd.reachability.paths import Paths
from bddsynth.model.upsets.regions import Home
from bddsynth.model.upsets.subject import Subject

_WALK = 64  # random steps, to leave behind what a circuit does only once


def home(part: Subject) -> Home | None:
    """Of a part that is closed under fan-in. There is none if the legal states fall apart, as where
    a setting powers up at any value."""
    machine = _machine(part)
    legal, candidates = machine.legal, machine.encoding.initial
    while candidates:
        state = _one(machine, candidates)
        if legal <= (homing := attractor(machine, state)):
            return _home(machine, state, legal, homing)
        # A home can be reached from this state too, and not the other way round.
        candidates = machine.paths.after(state) - machine.paths.before(state)
    return None


def open_homes(window: Subject) -> Iterator[Home]:
    """Of a window, in which all that is read from the rest is an `x`. Its reachable states can be
    far harder to find than its home, so the same home comes again with fewer strays if they are."""
    machine = _machine(window)
    initial, sure = machine.encoding.initial, _sure(machine)
    candidates = _walked(machine, initial)
    while candidates:
        state = _one(machine, candidates)
        homing = attractor(machine, state, sure)
        never_lost = ~machine.paths.before(~homing)
        if initial <= never_lost:
            yield (found := _home(machine, state, never_lost, homing))
            if found.strays:
                yield _home(machine, state, machine.legal, homing)
            return
        candidates = sure.after(state) - sure.before(state)


def attractor(machine: Machine, states: Bdd, sure: Paths | None = None) -> Bdd:
    """μZ. states ∪ ∃ inputs ∀ x. next ∈ Z. The `sure` paths get there in long strides."""
    if not machine.unknowns:
        return machine.paths.before(states)
    while True:
        states = sure.before(states) if sure else states
        if (wider := states | machine.forced(states)) == states:
            return states
        states = wider


def _machine(part: Subject) -> Machine:
    return Machine(part.netlist, part.game.assume, (), [latch.lit for latch in part.latches])


def _sure(machine: Machine) -> Paths:
    """Those on which no `x` has any bearing."""
    xs, parts = machine.unknowns, [machine.assume, *machine.next.values()]
    return machine.along(machine.manager.all(f.forall(xs) | ~f.exists(xs) for f in parts))


def _one(machine: Machine, states: Bdd) -> Bdd:
    return machine.manager.cube(states.pick(machine.encoding.state))


def _walked(machine: Machine, states: Bdd) -> Bdd:
    manager, random, state = machine.manager, Random(0), _one(machine, states)
    for _ in range(_WALK):
        inputs = manager.cube({var: random.random() < 0.5 for var in machine.inputs})
        if step := state & inputs & machine.assume:
            values = step.pick([*machine.encoding.state, *machine.inputs])
            state = manager.cube(machine.successor(values))
    return state


def _home(machine: Machine, state: Bdd, possible: Bdd, homing: Bdd) -> Home:
    """The `possible` states hold the legal ones."""
    encoding = machine.encoding
    var = {latch.name: encoding.var[latch.lit] for latch in encoding.latches}
    values = state.pick(encoding.state)
    strays = (name for name in var if not possible.exists([var[name]]) <= homing)
    return Home({name: values[var[name]] for name in var}, frozenset(strays))
