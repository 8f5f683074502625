"""The proof that a triplicated shield keeps the rules. It takes nothing on trust from the game."""

from collections.abc import Mapping

from bddsynth.errors import InternalError
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, Lit, Netlist
from bddsynth.model.shields.game import Solution
from bddsynth.runtime import progress
from bddsynth.tasks.hardware.miter import Miter
from bddsynth.tasks.shield.logic import Logic
from bddsynth.tasks.shield.question import Question

ABOUT = """\
The output must never rise. Check it with: abc -c "read_aiger FILE; pdr"
A triplicated shield drives a monitor of its rules. The design's outputs, all other ports and the
resets are free inputs. In every cycle the inputs flip.* may flip one copy of each bit of memory.
The output rises if an assertion fails while the assumptions have held since the last reset.
To keep the proof short, it also rises if the shield loses track of the monitor or leaves its
safe states."""

Triples = Mapping[str, list[str]]


def proved(question: Question, logic: Logic, solution: Solution) -> Netlist:
    """A circuit whose only output has been proved never to rise."""
    progress.doing("proving the shield")
    triples = rewire.copy_names(logic.netlist, logic.netlist.flip_flops, 3)
    problem = _problem(question, logic, solution, triples)
    if not _is_inductive(problem, triples):
        raise InternalError("the shield failed its proof")
    return rewire.swept(problem)


def _problem(question: Question, logic: Logic, solution: Solution, triples: Triples) -> Netlist:
    """Its nets are the votes, each under the name of the monitor's latch that it follows."""
    game, shield, builder = question.game, logic.triplicated, Builder("proof")
    monitor = game.netlist
    ports = {name: builder.input(name) for name in (*shield.inputs, *question.resets)}
    leaves = {shield.signals[name]: lit for name, lit in ports.items()}
    inside = builder.embed(shield, leaves, lambda name: f"shield.{name}")
    for name, copies in triples.items():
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
    roots = [*game.roots, solution.safe, *map(question.step, latches)]
    world = builder.copy(solution.netlist.gates, wires, roots)
    in_reset = builder.any(ports[name] ^ (not level) for name, level in question.resets.items())
    for latch in latches:
        step, is_cleared = world(question.step(latch)), FALSE if latch.init is None else in_reset
        builder.set_next(wires[latch.lit], builder.mux(is_cleared, Lit(bool(latch.init)), step))
    broken = builder.latch(f"rules.{logic.broken}")
    excused = builder.or_(broken, world(game.assume) ^ 1)
    builder.set_next(broken, builder.and_(excused, in_reset ^ 1))

    followed = {latch.name: wires[latch.lit] for latch in latches} | {logic.broken: broken}
    builder.nets = {name: inside(shield.nets[name]) for name in followed if name in triples}
    lost = (builder.xor(vote, followed[name]) for name, vote in builder.nets.items())
    unsafe = builder.and_(broken ^ 1, world(solution.safe) ^ 1)
    fails = builder.any(world(rule.fails) for rule in game.assertions)
    counts = builder.or_(excused, in_reset) ^ 1
    builder.outputs["bad"] = builder.any([builder.and_(counts, fails), unsafe, *lost])
    return builder.finish()


def _is_inductive(problem: Netlist, triples: Triples) -> bool:
    """Whether the output is low at the start, and stays so from any state in which it is."""
    miter, lits, latches = Miter(), problem.flip_flops, problem.latches
    builder = miter.builder

    def step(state: Mapping[Lit, Lit]) -> tuple[Lit, dict[Lit, Lit]]:
        leaves = {lit: builder.leaf() for lit in problem.inputs.values()} | dict(state)
        hints = [(vote, state[lits[f"rules.{name}"]]) for name, vote in problem.nets.items()]
        roots = [problem.outputs["bad"], *(latch.next for latch in latches)]
        translate = miter.copy(problem.gates, leaves, roots, hints)
        return translate(roots[0]), {latch.lit: translate(latch.next) for latch in latches}

    at_start, _ = step({latch.lit: Lit(bool(latch.init)) for latch in latches})
    state = {latch.lit: builder.leaf() for latch in latches}
    # While the output is low, each vote is right, so at most one of its copies is wrong.
    for name in problem.nets:
        which, right = [builder.leaf(), builder.leaf()], state[lits[f"rules.{name}"]]
        for number, copy in enumerate(triples[name], 1):
            state[lits[f"shield.{copy}"]] = builder.xor(right, builder.equals(which, number))
    now, after = step(state)
    rises = builder.and_(now ^ 1, step(after)[0])
    return not miter.differ(builder.or_(at_start, rises), FALSE)
