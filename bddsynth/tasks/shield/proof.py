"""The proof that a triplicated shield keeps the rules. It takes nothing on trust from the game."""

from bddsynth.errors import InternalError
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, Lit, Netlist
from bddsynth.model.shields.game import Solution
from bddsynth.proving.safety import prove
from bddsynth.runtime import progress, work
from bddsynth.tasks.shield.logic import Logic
from bddsynth.tasks.shield.question import Question

_BUDGET = 600 * work.SECOND  # one step of induction needs far less

ABOUT = """\
The output must never rise. Check it with: abc -c "read_aiger FILE; pdr"
A triplicated shield drives a monitor of its rules. The design's outputs, all other ports and the
resets are free inputs. In every cycle the inputs flip.* may flip one copy of each bit of memory.
The output rises if an assertion fails while the assumptions have held since the last reset.
To keep the proof short, it also rises if the shield loses track of the monitor or leaves its
safe states."""


def proved(question: Question, logic: Logic, solution: Solution) -> Netlist:
    """A circuit whose only output has been proved never to rise."""
    progress.doing("proving the shield")
    problem = _problem(question, logic, solution)
    proof = prove(problem, problem.outputs["bad"], _BUDGET, ("induction",))
    if proof.status != "proved":
        raise InternalError(f"the shield's proof is {proof.status}")
    return problem


def _problem(question: Question, logic: Logic, solution: Solution) -> Netlist:
    game, shield, builder = question.game, logic.triplicated(), Builder("proof")
    monitor = game.netlist
    ports = {name: builder.input(name) for name in shield.inputs}
    ports |= {name: builder.input(name) for name in question.resets}
    leaves = {shield.signals[name]: lit for name, lit in ports.items()}
    inside = builder.embed(shield, leaves, lambda name: f"shield.{name}")
    for name, copies in rewire.copy_names(logic.netlist, logic.netlist.flip_flops, 3).items():
        which = [builder.input(f"flip.{name}.{place}") for place in range(2)]
        for number, copy in enumerate(copies, 1):
            latch = builder.latches[inside(shield.flip_flops[copy])]
            flipped = builder.xor(latch.next, builder.equals(which, number))
            builder.latches[latch.lit] = latch._replace(next=flipped, cleared_by=None)

    read = question.influence(game.roots)
    latches = [latch for latch in monitor.latches if latch.lit in read]
    wires = {lit: inside(shield.outputs[name]) for name, lit in monitor.controls.items()}
    for name, lit in monitor.inputs.items():
        if lit in read:
            wires[lit] = ports.get(name) or builder.input(name)
    wires |= {it.lit: builder.latch(f"rules.{it.name}", bool(it.init)) for it in latches}
    in_reset = builder.any(ports[name] ^ (not level) for name, level in question.resets.items())

    def world(lit: Lit) -> Lit:
        return builder.copy(solution.netlist.gates, wires, [lit])(lit)

    for latch in latches:
        step, is_cleared = world(question.step(latch)), FALSE if latch.init is None else in_reset
        builder.set_next(wires[latch.lit], builder.mux(is_cleared, Lit(bool(latch.init)), step))
    broken = builder.latch("assumption_broken")
    excused = builder.or_(broken, world(game.assume) ^ 1)
    builder.set_next(broken, builder.and_(excused, in_reset ^ 1))

    fails = builder.any(world(rule.fails) for rule in game.assertions)
    same = {latch.name: wires[latch.lit] for latch in latches} | {logic.broken: broken}
    lost = (builder.xor(inside(shield.nets[n]), it) for n, it in same.items() if n in shield.nets)
    unsafe = builder.and_(broken ^ 1, world(solution.safe) ^ 1)
    counts = builder.or_(excused, in_reset) ^ 1
    builder.outputs["bad"] = builder.any([builder.and_(counts, fails), unsafe, *lost])
    return rewire.swept(builder.finish())
